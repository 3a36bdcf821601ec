/*
 * A short cut for the commonest fact: one more new page, just like the last. While nothing else
 * happens, a page on a node that the engine has predicted for its phase gets the same story.
 * Everything else takes the long way, so this changes the cost and never the result.
 */
#ifndef NUMATRACE_MODEL_ROUTINE_H
#define NUMATRACE_MODEL_ROUTINE_H

#include "model/arrival.h"

/* The piece has just been entered as freshly allocated. */
void routine_learn(const struct piece *piece);
void routine_forget(struct model *model);

/* These enter runs for as long as they are routine, and return the first that is not. */
const struct page_run *routine_resume(struct model *model, const struct pages_event *event);
const struct page_run *routine_take(struct model *model, const struct page_run *run,
                                    const struct page_run *end);

#endif
