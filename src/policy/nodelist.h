/* Node lists as numactl spells them. */
#ifndef NUMATRACE_POLICY_NODELIST_H
#define NUMATRACE_POLICY_NODELIST_H

#include "policy/nodemask.h"
#include "util/failure.h"

/*
 * Parses "0-1,3", "all", "!2" (all but these), "+1" (positions within `all`) or "!+1". A plain
 * number need not be in `all`. Returns 0, or -1 and leaves `out` alone. No list may select nothing.
 */
int nodelist_parse(const char *text, const struct nodemask *all, struct nodemask *out,
                   struct failure *failure);

#endif
