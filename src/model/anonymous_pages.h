/* Decides how anonymous pages came to be mapped, from the event and from what was there before. */
#ifndef NUMATRACE_MODEL_ANONYMOUS_PAGES_H
#define NUMATRACE_MODEL_ANONYMOUS_PAGES_H

#include "model/arrival.h"

void anonymous_pages_apply(struct page_span *span, struct page_state old);

#endif
