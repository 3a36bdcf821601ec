/*
 * The scan of an address space that has lost events. Pages that it finds where the model has them
 * keep their history, and what it does not find has gone.
 */
#ifndef NUMATRACE_MODEL_REPAIR_H
#define NUMATRACE_MODEL_REPAIR_H

#include "model/page_span.h"

void repair_begin(struct model *model, struct space *space);

/* Any event that shows a range to be mapped, or tells of pages, confirms them. */
void repair_confirm_mapping(struct model *model, struct space *space, uint64_t start, uint64_t end);
void repair_confirm_pages(struct space *space, uint64_t first, uint64_t end);

/* For pages that a scan has found. Gives `old`, or no state if that history cannot stay. */
struct page_state repair_review(struct page_span *span, struct page_state old);

/* For a scan of which nothing was lost. */
void repair_finish(struct model *model, struct space *space);

#endif
