/* Turns a mapping's counts into runs of pages. */
#ifndef NUMATRACE_PROC_PAGE_RUNS_H
#define NUMATRACE_PROC_PAGE_RUNS_H

#include "proc/snapshot.h"

/*
 * Asks where each page is. Fails, and leaves no runs, if the mapping is too large or too sparse for
 * that or the answers do not add up to its counts.
 */
bool runs_by_asking(struct snapshot_mapping *mapping, pid_t tid, unsigned page_shift);

/* With RUN_SOMEWHERE. Where it is open which nodes have the anonymous pages, `likely` do. */
void runs_from_counts(struct snapshot_mapping *mapping, const struct nodemask *likely,
                      unsigned page_shift);

#endif
