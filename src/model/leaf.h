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

/*
 * Counts the pages of each palette entry, from `first` up to `end` or the first empty page. Returns
 * how many that is. `counts` has room for the palette.
 */
unsigned leaf_count_states(const struct leaf *leaf, unsigned first, unsigned end, uint16_t *counts);

/* The leaf must not be shared. */
void leaf_set(struct leaf *leaf, unsigned first, unsigned end, struct page_state state);

/* How many pages from `first` on, up to `most`, are empty and can be given to leaf_add_every(). */
unsigned leaf_vacancy(const struct leaf *leaf, unsigned first, unsigned most);

/* Gives a palette entry to every `step`th page of such a range. Returns how many those are. */
unsigned leaf_add_every(struct leaf *leaf, unsigned first, unsigned end, unsigned step,
                        unsigned index);

static inline unsigned leaf_load_index(const uint8_t *indexes, unsigned bits, unsigned position)
{
    if (bits == 4)
        return indexes[position / 2] >> (position % 2 * 4) & 15;
    return bits == 8 ? indexes[position] : ((const uint16_t *)indexes)[position];
}

static inline unsigned leaf_index_of(const struct leaf *leaf, unsigned page)
{
    if (leaf->periodic)
        return leaf_load_index(leaf->indexes, leaf->index_bits,
                               (page >> leaf->granule) % leaf->covered);
    return page < leaf->covered ? leaf_load_index(leaf->indexes, leaf->index_bits, page) : 0;
}

static inline bool leaf_entry_is(const struct leaf *leaf, unsigned index,
                                 const struct origin *origin, int node)
{
    return index < leaf->palette_size && leaf->palette[index].origin == origin &&
           leaf->palette[index].node == node && !leaf->palette[index].in_swap;
}

/* The page that fills a leaf is left to leaf_set(), which then looks for a period. */
static inline bool leaf_can_add_directly(const struct leaf *leaf, unsigned page)
{
    return page < leaf->covered && leaf->used < LEAF_PAGES - 1;
}

/*
 * The usual case of leaf_set(), a page where there was none, for a caller that knows the state's
 * palette entry. Returns false, having done nothing, if it is not that case.
 */
static inline bool leaf_try_add(struct leaf *leaf, unsigned page, unsigned index)
{
    if (!leaf_can_add_directly(leaf, page))
        return false;
    if (leaf->index_bits == 4) {
        uint8_t *pair = &leaf->indexes[page / 2];
        unsigned shift = page % 2 * 4;

        if (*pair >> shift & 15)
            return false;
        *pair |= (uint8_t)(index << shift);
    } else if (leaf->index_bits == 8 && !leaf->indexes[page]) {
        leaf->indexes[page] = (uint8_t)index;
    } else {
        return false;
    }
    leaf->palette[index].pages++;
    leaf->used++;
    return true;
}

static inline void leaf_prefetch(const struct leaf *leaf, unsigned page)
{
    __builtin_prefetch(leaf->palette + 1, 1);
    if (page < leaf->covered)
        __builtin_prefetch(leaf->indexes + page * leaf->index_bits / 8, 1);
    /* Else gcc sees a function without effect, and drops its calls. */
    __asm__ volatile("");
}

#endif
