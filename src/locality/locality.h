/* Who uses which page: joins samples with the model, and reports what is remote and why. */
#ifndef NUMATRACE_LOCALITY_LOCALITY_H
#define NUMATRACE_LOCALITY_LOCALITY_H

#include "model/tasks.h"
#include "reconcile/report.h"

struct locality;

struct locality *locality_new(void);
void locality_free(struct locality *locality);

/* From now on a report covers between the last `length` nanoseconds and twice that. */
void locality_keep_recent(struct locality *locality, uint64_t length);

/* Time has passed, perhaps without events. */
void locality_advance(struct locality *locality, uint64_t now);

/* After the model has had the event. */
void locality_apply(struct locality *locality, const struct model *model,
                    const struct event *event);
/* The events that tell a new one how samples are taken, and what the nodes have. */
void locality_save(const struct locality *locality, struct event_sink sink);

void locality_task_gone(struct locality *locality, const struct task *task);
void locality_area_gone(struct locality *locality, const struct model *model,
                        const struct space *space, const struct area *area);

/* Comes once the rest of the report is there. It adds to the gaps, and changes nothing else. */
void locality_publish(struct locality *locality, const struct model *model,
                      struct site_source sites, struct report *report);

#endif
