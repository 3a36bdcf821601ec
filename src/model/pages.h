/* Enters page facts into the page trees. */
#ifndef NUMATRACE_MODEL_PAGES_H
#define NUMATRACE_MODEL_PAGES_H

#include "model/tasks.h"

void pages_apply(struct model *model, const struct pages_event *event);
void pages_note_unread(struct model *model, struct space *space, const struct range_event *event);
void pages_discard(struct model *model, struct space *space, const struct range_event *event);

#endif
