/* Reports of a trace that is still running, for top and serve. */
#ifndef NUMATRACE_LIVE_FEED_H
#define NUMATRACE_LIVE_FEED_H

#include "reconcile/report.h"

/* Events wait while a report is made, so reports take at most one part in this many. */
#define REPORT_TIME_SHARE 10

struct live_report {
    struct report report;
    uint64_t taken; /* monotonic_time() when it was complete */
    uint64_t cost;  /* nanoseconds that it took */
    /* The lesser of the last two costs: a report that read debug files must not delay the next. */
    uint64_t usual_cost;
    uint64_t kernel_nanoseconds;
    bool scanning;
    uint8_t *distances; /* what `report.machine` points to; a hotplug frees the analysis's own */
};

/* Leaves it zeroed. */
static inline void live_report_free(struct live_report *live)
{
    report_free(&live->report);
    free(live->distances);
    *live = (struct live_report){0};
}

struct feed {
    /* Fills a zeroed report. */
    void (*take)(void *context, struct live_report *live);
    /* Whether the traced process and all its descendants are gone. */
    bool (*has_ended)(void *context);
    void *context;
};

/* Whether a new one is wanted and can be afforded. A zeroed report is always stale. */
static inline bool live_report_is_stale(const struct live_report *live, uint64_t now,
                                        uint64_t interval)
{
    uint64_t age = now - live->taken;

    return !live->taken || (age >= interval && age / REPORT_TIME_SHARE >= live->usual_cost);
}

#endif
