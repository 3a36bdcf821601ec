/* Findings that are about a call or a failure rather than about pages. */
#ifndef NUMATRACE_RECONCILE_INCIDENTS_H
#define NUMATRACE_RECONCILE_INCIDENTS_H

#include "reconcile/results.h"

void judge_call(struct results *results, const struct model *model,
                const struct call_record *record);
void judge_starvation(struct results *results, const struct model *model, const struct task *task,
                      const struct starved_event *event);

#endif
