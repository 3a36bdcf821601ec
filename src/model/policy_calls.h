/* Runs each policy call through the engine, and compares its answer with the kernel's. */
#ifndef NUMATRACE_MODEL_POLICY_CALLS_H
#define NUMATRACE_MODEL_POLICY_CALLS_H

#include "model/model.h"

void call_begin(struct model *model, const struct range_event *event);
void call_apply(struct model *model, const struct call_event *event);
void queries_apply(struct model *model, const struct queries_event *event);

#endif
