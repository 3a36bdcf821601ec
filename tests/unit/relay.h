/*
 * An analysis that is replaced again and again by a new one, which starts from its checkpoint. It
 * must go on finding what an unbroken one finds in the memory that is mapped.
 */
#ifndef NUMATRACE_TESTS_RELAY_H
#define NUMATRACE_TESTS_RELAY_H

#include "analysis/analysis.h"

/* Starts zeroed. */
struct relay {
    struct analysis *analysis;
    uint64_t events;
    uint64_t handovers;
};

void relay_apply(struct relay *relay, const struct event *event);
void relay_free(struct relay *relay);

/* The processes, regions and findings that stand, a line for each. The caller frees it. */
char *standing_text(const struct report *report);

#endif
