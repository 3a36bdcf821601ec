/* The live view in a terminal. docs/dashboards.md describes it. */
#ifndef NUMATRACE_TOP_TOP_H
#define NUMATRACE_TOP_TOP_H

#include "live/feed.h"
#include "util/failure.h"

/* Whether top_run() can work here. It leaves the terminal alone. */
int top_check_terminal(struct failure *failure);

/* Shows a new report every `interval` nanoseconds, until a key or a signal ends it. */
int top_run(struct feed feed, uint64_t interval, struct failure *failure);

#endif
