/* What kernels do differently outside the policy engine's ken. Each is found out by trying it. */
#ifndef NUMATRACE_TESTS_DIFFERENTIAL_HABITS_H
#define NUMATRACE_TESTS_DIFFERENTIAL_HABITS_H

#include "host.h"

/* Whether reading untouched anonymous memory gives it a page of its own, not the zero page. */
bool habit_reads_allocate(void);

/* Whether a write to cpuset.mems migrates a process once, and not once for each thread. */
bool habit_migrates_once(struct host *host);

/* Whether a large page is shared by the processes that map it, and not by its mappings. */
bool habit_tracks_owners(const struct host *host);

#endif
