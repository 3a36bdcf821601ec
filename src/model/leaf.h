/*
 * A leaf of a page tree: a palette of states, and a small index into it for each page. A full leaf
 * that repeats itself, as bound and interleaved memory does, keeps only one period of indexes.
 */
#ifndef NUMATRACE_MODEL_LEAF_H
#define NUMATRACE_MODEL_LEAF_H

#include "model/origin.h"

#define LEAF_SHIFT 12
#define LEAF_PAGES (1U << LEAF_SHIFT)

/* What is known of one page. Without an origin, there is no page. */
struct page_state {
    struct origin *origin;
    int16_t node;
    bool in_swap;   /* `node` is then where it last was */
    uint16_t pages; /* in a palette: how many have this state */
};

struct leaf {
    unsigned references;
    uint16_t used;    /* pages that have a state */
    uint16_t covered; /* indexes stored; without a period, the pages beyond them are empty */
    uint16_t palette_size;
    uint16_t recent; /* the palette entry that was written last */
    uint8_t index_bits;
    uint8_t granule; /* with a period, an index stands for 1 << granule pages */
    bool periodic;
    struct page_state *palette; /* entry 0 is the empty state; one without pages is free */
    uint8_t *indexes;
};

static inline bool page_states_equal(struct page_state a, struct page_state b)
{
    return a.origin == b.origin && (!a.origin || (a.node == b.node && a.in_swap == b.in_swap));
}

static inline bool page_is_resident(struct page_state state)
{
    return state.origin && !state.in_swap;
}

static inline bool page_is_anonymous(struct page_state state)
{
    return state.origin && state.origin->history.flags & ORIGIN_ANONYMOUS;
}

struct leaf *leaf_new(void);
struct leaf *leaf_copy(const struct leaf *leaf);
void leaf_release(struct leaf *leaf);

/* The state at `first`. Returns how many pages below `end` have it in a row. */
unsigned leaf_run(const struct leaf *leaf, unsigned first, unsigned end, struct page_state *state);

/* The leaf must not be shared. */
void leaf_set(struct leaf *leaf, unsigned first, unsigned end, struct page_state state);

/*
 * The usual case of leaf_set(), a resident page where there was none, for a caller that can guess
 * the state's palette entry. Returns false, having done nothing, if it is not that case.
 */
static inline bool leaf_try_add(struct leaf *leaf, unsigned page, struct page_state state,
                                unsigned guess)
{
    if (guess >= leaf->palette_size || page >= leaf->covered || leaf->used >= LEAF_PAGES - 1 ||
        leaf->index_bits != 4)
        return false;
    struct page_state *entry = &leaf->palette[guess];
    uint8_t *pair = &leaf->indexes[page / 2];
    unsigned shift = page % 2 * 4;

    if (entry->origin != state.origin || entry->node != state.node || entry->in_swap ||
        *pair >> shift & 15)
        return false;
    *pair |= (uint8_t)(guess << shift);
    entry->pages++;
    leaf->used++;
    return true;
}

#endif
