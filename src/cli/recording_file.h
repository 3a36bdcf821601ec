/* The file that -o names, or the numbered files of a rotating recording. A zeroed one is closed. */
#ifndef NUMATRACE_CLI_RECORDING_FILE_H
#define NUMATRACE_CLI_RECORDING_FILE_H

#include "analysis/analysis.h"
#include "cli/recording_options.h"
#include "record/recorder.h"
#include "record/series.h"

struct recording_file {
    struct recording_options options;
    struct recorder *recorder; /* NULL while no file is open */
    int fd;
    bool created;
    const struct analysis *analysis; /* NULL until it has begun, and the file is to stay */
    struct site_source sites;
    bool has_failed;
    bool is_failing; /* and has said so */

    struct series *series; /* NULL unless it rotates */
    uint64_t full_size;    /* at which this file ends */
    unsigned events_past_full;
    bool owes_pruning;
    bool has_outgrown;
    uint64_t next_attempt;
};

/* Refuses to replace anything, or to write where another user could read. Without a path, no-op. */
int recording_file_open(struct recording_file *file, const struct recording_options *options,
                        struct failure *failure);

/* The privilege that it takes to go on. */
unsigned recording_file_needs(const struct recording_file *file);

/* Each later file starts from the state of `analysis`. Both must last until it is closed. */
void recording_file_begin(struct recording_file *file, const struct analysis *analysis,
                          struct site_source sites);

/* For an event that the analysis has yet to see. */
void recording_file_add(struct recording_file *file, const struct event *event);

/*
 * Writes what is due. Complains once if that fails: tracing can go on without the file. A rotating
 * recording goes on in a new file once there is room for it.
 */
void recording_file_flush(struct recording_file *file);

bool recording_file_works(const struct recording_file *file);

/* Ends the recording, or takes back one that was never begun. False if any write failed. */
bool recording_file_close(struct recording_file *file);

#endif
