/* Goes through the pages of an area or an object, and enters totals and findings in a journal. */
#ifndef NUMATRACE_RECONCILE_AUDIT_H
#define NUMATRACE_RECONCILE_AUDIT_H

#include "reconcile/book.h"

/* What depends on a rule goes into the process's `book` instead, which may be NULL. */
void audit_area(struct journal *journal, struct book *book, const struct model *model,
                const struct space *space, const struct area *area, bool mapped);

/* Covers the pages that no area has answered for, so it comes after the object's areas. */
void audit_object(struct journal *journal, const struct model *model, struct object *object);

#endif
