/* Reports of a trace that is still running, for top and serve. */
#ifndef NUMATRACE_LIVE_FEED_H
#define NUMATRACE_LIVE_FEED_H

#include <sys/param.h>
#include <sys/types.h>

#include "reconcile/report.h"

/* Reports take at most one part in this many of the time. */
#define REPORT_TIME_SHARE 10

/* A zeroed one is of no report. */
struct report_age {
    uint64_t taken; /* monotonic_time() when it was complete */
    uint64_t cost;  /* nanoseconds that it took */
    /* The lesser of the last two costs: a report that read debug files must not delay the next. */
    uint64_t usual_cost;
};

static inline void report_age_restart(struct report_age *age, uint64_t now, uint64_t cost)
{
    *age = (struct report_age){now, cost, MIN(cost, age->cost)};
}

/* Whether a new one is wanted and can be afforded. */
static inline bool report_is_stale(const struct report_age *age, uint64_t now, uint64_t interval)
{
    uint64_t since = now - age->taken;

    return !age->taken || (since >= interval && since / REPORT_TIME_SHARE >= age->usual_cost);
}

enum recording_state {
    RECORDING_NOT_WANTED,
    RECORDING_WORKS,
    RECORDING_FAILS,
};

struct live_report {
    bool is_brief; /* set by the caller, if metrics are all that it wants */
    struct report report;
    struct report_age age;
    enum recording_state recording;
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
    /* For serve: fork() at a moment at which the child can take a report; and a hung trace. */
    pid_t (*fork)(void *context);
    bool (*is_stalled)(void *context);
};

#endif
