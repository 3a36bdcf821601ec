/* Findings that are about a call or a failure rather than about pages. */
#ifndef NUMATRACE_RECONCILE_INCIDENTS_H
#define NUMATRACE_RECONCILE_INCIDENTS_H

#include "reconcile/journal.h"

void review_call(struct journal *journal, const struct model *model,
                 const struct call_record *record);
void review_starvation(struct journal *journal, const struct model *model, const struct task *task,
                       const struct starved_event *event);

#endif
