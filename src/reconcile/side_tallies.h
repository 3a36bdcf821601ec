/* Tallies of shared pages beside those of the totals: one for each rule, say. A zeroed one is
 * empty. */
#ifndef NUMATRACE_RECONCILE_SIDE_TALLIES_H
#define NUMATRACE_RECONCILE_SIDE_TALLIES_H

#include "reconcile/sharing.h"

struct side_tallies {
    struct table owners;
    size_t sweep_at;
};

/* The same page, in the tally for `topic`, which is any address or NULL. */
struct shared_page side_tallies_page(struct side_tallies *tallies, const void *topic,
                                     struct shared_page page);

void side_tallies_forget(struct side_tallies *tallies, const struct object *object);
void side_tallies_free(struct side_tallies *tallies);

#endif
