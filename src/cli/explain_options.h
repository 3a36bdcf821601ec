/* The command line of `numatrace explain`. */
#ifndef NUMATRACE_CLI_EXPLAIN_OPTIONS_H
#define NUMATRACE_CLI_EXPLAIN_OPTIONS_H

#include "cli/explain.h"

/* Node lists stay text here: what "all" means depends on options that may come later. */
struct explain_options {
    bool has_mode;
    const char *nodes;
    const char *resident;
    const char *cpuset;
    const char *later_cpuset;
    const char *cpu_nodes;
    int cpu; /* -1 if not given */
    const char *topology;
    const char *kernel;
    const char *weights;
    const char *json_path;
    bool has_maxnode;
    struct explain_question question; /* those parts that need no machine */
};

/* Returns whether to go on. If not, help or a complaint was printed and `status` is set. */
bool explain_options_read(struct explain_options *options, int argc, char **argv, int *status);

#endif
