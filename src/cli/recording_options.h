/* -o, and the options that make a flight recorder of it. */
#ifndef NUMATRACE_CLI_RECORDING_OPTIONS_H
#define NUMATRACE_CLI_RECORDING_OPTIONS_H

#include <stdint.h>

#include "cli/options.h"

#define DEFAULT_ROTATE_SIZE (UINT64_C(64) << 20)
#define DEFAULT_ROTATE_COUNT 8

struct recording_options {
    const char *path; /* NULL for none */
    bool rotates;
    uint64_t rotate_size; /* these two are 0 for their defaults */
    unsigned rotate_count;
};

struct option_group recording_option_group(struct recording_options *settings, bool can_rotate);

#endif
