/*
 * Two live views of the same events. One is replaced again and again by a new one, which starts
 * from its checkpoint and has no past. Both must see the same present, in brief as in full.
 */
#ifndef NUMATRACE_TESTS_RELAY_H
#define NUMATRACE_TESTS_RELAY_H

#include "analysis/analysis.h"

/* Starts zeroed. */
struct relay {
    struct analysis *unbroken;
    struct analysis *handed_over;
    uint64_t events;
    bool is_excused; /* only the first has dismissed misplaced pages that nobody maps any more */
};

void relay_apply(struct relay *relay, const struct event *event);

/* Prints what differs. `rules` may be NULL. */
bool relay_agrees(struct relay *relay, const struct rules *rules, struct site_source sites);

void relay_free(struct relay *relay);

#endif
