/*
 * Which node holds each page of an address space or an object, and how it got there. A radix tree
 * whose parts are shared until written, so a fork copies nothing. A zeroed page tree is empty.
 */
#ifndef NUMATRACE_MODEL_PAGE_TREE_H
#define NUMATRACE_MODEL_PAGE_TREE_H

#include "model/leaf.h"

#define BRANCH_SHIFT 6
#define BRANCH_WIDTH (1U << BRANCH_SHIFT)
#define PAGE_TREE_END (UINT64_C(1) << 54)

struct page_tree {
    void *root;
    unsigned height;       /* levels above the leaves */
    struct leaf *writable; /* the last leaf written, while it is known to be unshared */
    uint64_t writable_number;
    void *const *siblings; /* all children of its parent, or NULL if that is not known */
};

void page_tree_free(struct page_tree *tree);

/* Makes the empty page tree `copy` hold the same pages as `original`. */
void page_tree_share(struct page_tree *copy, struct page_tree *original);

/* An empty state removes the pages. */
void page_tree_set(struct page_tree *tree, uint64_t first, uint64_t end, struct page_state state);

/* The state at `first`. Returns where it stops being the same, or `end` if that is sooner. */
uint64_t page_tree_run(const struct page_tree *tree, uint64_t first, uint64_t end,
                       struct page_state *state);

/* The leaf that holds `page`, or NULL. */
const struct leaf *page_tree_leaf(const struct page_tree *tree, uint64_t page);

/* The leaf that starts at `first`, if it ends by `end` and has no empty page; else NULL. */
const struct leaf *page_tree_full_leaf(const struct page_tree *tree, uint64_t first, uint64_t end);

void page_tree_visit_leaves(const struct page_tree *tree,
                            void (*visit)(void *context, const struct leaf *), void *context);

/* Moves pages between two ranges that do not overlap. */
void page_tree_move(struct page_tree *tree, uint64_t from, uint64_t to, uint64_t count);

/* Makes the leaf that holds `page` the writable one, if it exists and no parent is shared. */
bool page_tree_reach_own_leaf(struct page_tree *tree, uint64_t page);

/* The leaf that holds `page`, if it is unshared and close to the one last written; else NULL. */
static inline struct leaf *page_tree_leaf_at_hand(const struct page_tree *tree, uint64_t page)
{
    uint64_t number = page >> LEAF_SHIFT;

    if (!tree->siblings || (number ^ tree->writable_number) >= BRANCH_WIDTH)
        return NULL;
    struct leaf *leaf = tree->siblings[number % BRANCH_WIDTH];

    return leaf && leaf->references == 1 ? leaf : NULL;
}

static inline struct page_state page_tree_get(const struct page_tree *tree, uint64_t page)
{
    struct page_state state;

    page_tree_run(tree, page, page + 1, &state);
    return state;
}

static inline void page_tree_clear(struct page_tree *tree, uint64_t first, uint64_t end)
{
    page_tree_set(tree, first, end, (struct page_state){0});
}

#endif
