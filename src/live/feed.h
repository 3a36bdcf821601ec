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
    /* The lesser of the last two costs: one report that read debug files must not delay the next.
     */
    uint64_t usual_cost;
    uint64_t kernel_nanoseconds;
    bool scanning;
    uint8_t *distances; /* what `report.machine` points to; a hotplug frees the analysis's own */
};

/* Leaves it zeroed. */
static inline void snapshot_free(struct snapshot *snapshot)
{
    report_free(&snapshot->report);
    free(snapshot->distances);
    *snapshot = (struct snapshot){0};
}

struct feed {
    /* Fills a zeroed snapshot. */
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

    return !snapshot->taken ||
           (age >= interval && age / SNAPSHOT_TIME_SHARE >= snapshot->usual_cost);
}

#endif
