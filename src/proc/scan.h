/* One reading of a scope from /proc. It needs no BPF, nor privilege for one's own processes. */
#ifndef NUMATRACE_PROC_SCAN_H
#define NUMATRACE_PROC_SCAN_H

#include "event/decode.h"
#include "host/scope.h"
#include "host/topology.h"
#include "proc/snapshot.h"

struct proc_scan {
    const struct scope *scope;
    uint64_t empty_targets; /* a bit for each */
    struct topology topology;
    uint64_t began;
    struct node_memory_event *memory;
    VECTOR(struct snapshot) processes;
    size_t unreadable;
    unsigned doubts; /* enum doubt */
};

/* Fails if no process could be read; `doubts` is set even then. Free it in either case. */
int proc_scan_read(struct proc_scan *scan, const struct scope *scope, struct failure *failure);
void proc_scan_free(struct proc_scan *scan);

/* Emits it all, in the events that a capture's first scan gives. */
void proc_scan_emit(const struct proc_scan *scan, struct event_sink sink);

#endif
