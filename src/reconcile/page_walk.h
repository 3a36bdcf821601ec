/* Goes through the pages of an area or an object, and enters totals and findings in the results. */
#ifndef NUMATRACE_RECONCILE_PAGE_WALK_H
#define NUMATRACE_RECONCILE_PAGE_WALK_H

#include "reconcile/process_rules.h"

/* What depends on a rule goes into `process_rules` instead, which may be NULL. */
void walk_area(struct results *results, struct process_rules *process_rules,
               const struct model *model, const struct space *space, const struct area *area,
               bool mapped);

/* Covers the pages that no area has counted, so it comes after the object's areas. */
void walk_object(struct results *results, const struct model *model, struct object *object);

#endif
