/* Somewhere that output goes. A zeroed one is closed. It must not move while it is open. */
#ifndef NUMATRACE_CLI_DESTINATION_H
#define NUMATRACE_CLI_DESTINATION_H

#include <stdbool.h>
#include <stdio.h>

#include "util/failure.h"

struct destination {
    FILE *stream;
    const char *name;
    int fd;
    int error;     /* of the first write that failed */
    bool own_file; /* a regular file that no standard stream writes to */
    bool is_standard_output;
    bool is_terminal;
    bool unused; /* numatrace created it, and has not begun */
};

/* "-" is standard output and NULL is standard error. What a file holds is left alone for now. */
int destination_open(struct destination *destination, const char *path, struct failure *failure);

bool destination_same_file(const struct destination *a, const struct destination *b);

/* Empties the file: there will be output. */
void destination_begin(struct destination *destination);

/* Removes a new file that was never begun. Fails if any write did; for a closed pipe, without a
 * text. */
int destination_close(struct destination *destination, struct failure *failure);

#endif
