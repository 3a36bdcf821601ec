/*
 * The tracepoint set tells of an mremap() when the call returns. By then another thread may have
 * been given the addresses that it vacated, so what was there is set aside until its move is told.
 * A long munmap() is told in the same way, as one that keeps nothing.
 */
#ifndef NUMATRACE_MODEL_REMAPS_H
#define NUMATRACE_MODEL_REMAPS_H

#include "model/spaces.h"

void remaps_begin(struct model *model, struct space *space, const struct range_event *event);
void remaps_end(struct model *model, struct space *space, uint32_t task);
void remaps_forget(struct model *model, struct space *space);

/* Comes before a mapping is entered. */
void remaps_make_way(struct model *model, struct space *space, const struct mapping_event *event);

/* These two apply their events, with regard to every mremap() that is under way. */
void remaps_unmap(struct model *model, struct space *space, const struct range_event *event);
void remaps_move(struct model *model, struct space *space, const struct remap_event *event);

#endif
