/* Reports of a trace that is still running, for top and serve. */
#ifndef NUMATRACE_LIVE_FEED_H
#define NUMATRACE_LIVE_FEED_H

#include "reconcile/report.h"

/* Events wait while a report is made, so that may take at most one part in this many of the time.
 */
#define SNAPSHOT_TIME_SHARE 10

struct snapshot {
    struct report report;
    uint64_t taken; /* monotonic_time() when it was complete */
    uint64_t cost;  /* nanoseconds that it took */
    uint64_t kernel_nanoseconds;
    bool scanning;
};

struct feed {
    /* The caller frees the report. */
    void (*take)(void *context, struct snapshot *snapshot);
    /* Whether the traced process and all its descendants are gone. */
    bool (*has_ended)(void *context);
    void *context;
};

/* Whether a new one is wanted and can be afforded. A zeroed snapshot is always stale. */
static inline bool snapshot_is_stale(const struct snapshot *snapshot, uint64_t now,
                                     uint64_t interval)
{
    uint64_t age = now - snapshot->taken;

    return !snapshot->taken || (age >= interval && age / SNAPSHOT_TIME_SHARE >= snapshot->cost);
}

#endif
