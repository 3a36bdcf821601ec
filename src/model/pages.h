/* Enters page facts into the page trees. */
#ifndef NUMATRACE_MODEL_PAGES_H
#define NUMATRACE_MODEL_PAGES_H

#include "model/tasks.h"
#include "policy/calls.h"

void pages_apply(struct model *model, const struct pages_event *event);
void pages_discard(struct model *model, struct space *space, const struct range_event *event);

/* Marks the pages that an mbind() with a move flag has left outside its nodes. */
void pages_left_behind(struct model *model, struct task *task, const struct call_outcome *outcome,
                       bool moved_shared_too);

#endif
