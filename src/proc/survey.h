/* One reading of a scope from /proc, which needs no BPF, and no privilege for one's own processes.
 */
#ifndef NUMATRACE_PROC_SURVEY_H
#define NUMATRACE_PROC_SURVEY_H

#include "capture/capture.h"
#include "capture/topology.h"
#include "proc/snapshot.h"

struct survey {
    struct topology topology;
    uint64_t began;
    VECTOR(struct snapshot) processes;
    size_t unreadable;
    unsigned doubts; /* enum doubt */
};

/* Fails if no process could be read; `doubts` is set even then. Free it in either case. */
int survey_take(struct survey *survey, const struct scope *scope, struct failure *failure);
void survey_free(struct survey *survey);

/* States it all, in the events that a capture's first scan gives. */
void survey_state(const struct survey *survey, struct event_sink sink);

#endif
