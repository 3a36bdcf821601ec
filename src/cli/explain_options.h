/* The command line of `numatrace explain`. */
#ifndef NUMATRACE_CLI_EXPLAIN_OPTIONS_H
#define NUMATRACE_CLI_EXPLAIN_OPTIONS_H

#include "explain/question.h"

/* Returns whether to go on. If not, help or a complaint was printed and `status` is set. */
bool explain_options_read(struct explain_options *options, int argc, char **argv, int *status);

#endif
