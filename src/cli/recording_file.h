/* The file that -o names. A zeroed one is closed. */
#ifndef NUMATRACE_CLI_RECORDING_FILE_H
#define NUMATRACE_CLI_RECORDING_FILE_H

#include "record/recorder.h"

struct recording_file {
    struct recorder *recorder; /* NULL while it is closed */
    const char *path;
    int fd;
    bool created;
    bool begun; /* set by the caller: the file is to stay */
    bool complained;
};

/* Refuses to replace anything, or to write where another user could read. */
int recording_file_open(struct recording_file *file, const char *path, struct failure *failure);

/* Writes what is due. Complains once if that fails: tracing can go on without the file. */
void recording_file_flush(struct recording_file *file);

/* Ends the recording, or takes back one that was never begun. False if a write failed. */
bool recording_file_close(struct recording_file *file);

#endif
