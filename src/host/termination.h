/* Requests to terminate. */
#ifndef NUMATRACE_HOST_TERMINATION_H
#define NUMATRACE_HOST_TERMINATION_H

#include "util/failure.h"

/* From here on they wait, and make the returned descriptor readable. -1 on failure. */
int termination_watch(struct failure *failure);

/* Forgets those that came, and closes the descriptor. */
void termination_unwatch(int fd);

/* From here on one takes effect after a few seconds, which lets the report out. */
void termination_defer(void);

#endif
