/* The order in which the allocator tries nodes. */
#ifndef NUMATRACE_POLICY_FALLBACK_H
#define NUMATRACE_POLICY_FALLBACK_H

#include "policy/policy.h"

int fallback_distance(const struct machine *machine, int from, int to);

/*
 * Those of `candidates` that may come first in the order of `start`. It is one node unless several
 * are so nearly equidistant that the machine's history of hotplug decides among them.
 */
struct nodemask fallback_nearest(const struct machine *machine, int start,
                                 const struct nodemask *candidates);

/* Lists the nodes with memory in the order that `start` gets at boot, and returns their number. */
int fallback_order(const struct machine *machine, int start, int order[MAX_NODES]);

#endif
