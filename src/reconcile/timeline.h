/* Memory per node over time. It keeps a bounded number of samples by thinning them out. */
#ifndef NUMATRACE_RECONCILE_TIMELINE_H
#define NUMATRACE_RECONCILE_TIMELINE_H

#include "model/model.h"
#include "reconcile/report.h"

/* A zeroed one is empty. */
struct timeline {
    VECTOR(struct report_sample) samples;
    uint64_t interval;
    uint64_t next_time;
    uint64_t debt;           /* events to let pass, which pays for the last sample */
    uint64_t calls;          /* since the last sample */
    uint64_t migrated_pages; /* in all, at the last sample */
};

/* Takes a sample if one is due before the event is applied. */
void timeline_advance(struct timeline *timeline, const struct model *model,
                      const struct event *event);

/* Copies the samples, with one for the present, into the report. */
void timeline_publish(const struct timeline *timeline, const struct model *model,
                      struct report *report);

void timeline_free(struct timeline *timeline);

#endif
