/* Sets of NUMA nodes. */
#ifndef NUMATRACE_POLICY_NODEMASK_H
#define NUMATRACE_POLICY_NODEMASK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAX_NODES 1024
#define NODEMASK_WORDS (MAX_NODES / 64)
#define NO_NODE (-1)
/* Holds the longest list that nodemask_format() can produce. */
#define NODEMASK_TEXT_MAX 2816

struct nodemask {
    uint64_t words[NODEMASK_WORDS];
};

static inline bool nodemask_has(const struct nodemask *mask, int node)
{
    return node >= 0 && node < MAX_NODES && (mask->words[node / 64] >> (node % 64) & 1);
}

static inline void nodemask_add(struct nodemask *mask, int node)
{
    mask->words[node / 64] |= UINT64_C(1) << (node % 64);
}

bool nodemask_is_empty(const struct nodemask *mask);
bool nodemask_equal(const struct nodemask *a, const struct nodemask *b);
bool nodemask_intersects(const struct nodemask *a, const struct nodemask *b);
bool nodemask_is_subset(const struct nodemask *part, const struct nodemask *whole);
int nodemask_count(const struct nodemask *mask);
struct nodemask nodemask_and(const struct nodemask *a, const struct nodemask *b);
struct nodemask nodemask_or(const struct nodemask *a, const struct nodemask *b);
struct nodemask nodemask_minus(const struct nodemask *a, const struct nodemask *b);

/* The lowest node above `after`, or NO_NODE. Pass NO_NODE for the first. */
int nodemask_next(const struct nodemask *mask, int after);

/* The node with `rank` lower nodes in the mask, or NO_NODE. */
int nodemask_nth(const struct nodemask *mask, int rank);

/* How many of the mask's nodes are below `node`. */
int nodemask_rank(const struct nodemask *mask, int node);

/* The highest node, or NO_NODE. */
int nodemask_last(const struct nodemask *mask);

/* The nodes of the mask that are below `limit`. */
struct nodemask nodemask_below(const struct nodemask *mask, uint64_t limit);

#define nodemask_for_each(node, mask) \
    for (int node = nodemask_next(mask, NO_NODE); node != NO_NODE; node = nodemask_next(mask, node))

/* Writes a list such as "0-2,5" ("" if empty) and returns `text`. A short buffer ends in "...". */
const char *nodemask_format(const struct nodemask *mask, char *text, size_t size);

#endif
