/* Resolved samples, as one report sees them. */
#ifndef NUMATRACE_LOCALITY_POINT_H
#define NUMATRACE_LOCALITY_POINT_H

#include "locality/use.h"

/* Less than this stays in a CPU's cache, wherever its pages are. */
#define CACHE_BYTES ((uint64_t)4 << 20)

/* A resolved sample, with what its neighbours say of it. */
struct point {
    const struct use *use;
    float pages;   /* how much memory it stands for */
    float others;  /* the share of its neighbours that other nodes' threads have at the same time */
    float overlap; /* how many times over its neighbourhood was used, from one node after another */
    enum locality_cause cause;
    int16_t main_user_node; /* of the shared pages of its memory */
    bool has_stayed;        /* its thread's sample before it was on the same page */
    bool is_hot;            /* so often used that it stays in the cache */
    bool is_shared;         /* the same pages are used from other nodes */
    bool is_split;          /* other parts of its huge page are */
};

/* Points of one object or mapping, in the order of their pages. */
struct point_run {
    struct point *items;
    size_t count;
};

static inline bool point_is_remote(const struct point *point)
{
    return point->use->cpu_node != point->use->memory_node;
}

/* For a remote page that one thread uses, and that no policy put there. */
static inline enum locality_cause cause_by_toucher(const struct use *use)
{
    return use->is_own_touch ? LOCALITY_THREAD_MOVED : LOCALITY_TOUCHED_BY_ANOTHER;
}

#endif
