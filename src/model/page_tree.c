#include "model/page_tree.h"

#include <sys/param.h>

struct branch {
    unsigned references;
    uint64_t used;                /* a bit for each child */
    void *children[BRANCH_WIDTH]; /* leaves at height 1 */
};

static unsigned height_shift(unsigned height)
{
    return LEAF_SHIFT + height * BRANCH_SHIFT;
}

static uint64_t pages_under(unsigned height)
{
    return UINT64_C(1) << height_shift(height);
}

static void retain_part(void *part, unsigned height)
{
    if (height)
        RETAIN((struct branch *)part);
    else
        RETAIN((struct leaf *)part);
}

// NOLINTNEXTLINE(misc-no-recursion): at most seven levels
static void release_part(void *part, unsigned height)
{
    struct branch *branch = part;

    if (!height) {
        leaf_release(part);
    } else if (branch && !--branch->references) {
        for (uint64_t left = branch->used; left; left &= left - 1)
            release_part(branch->children[__builtin_ctzll(left)], height - 1);
        free(branch);
    }
}

void page_tree_free(struct page_tree *tree)
{
    release_part(tree->root, tree->height);
    *tree = (struct page_tree){0};
}

void page_tree_share(struct page_tree *copy, struct page_tree *original)
{
    original->writable = NULL;
    original->siblings = NULL;
    retain_part(original->root, original->height);
    *copy = *original;
}

static struct branch *own_branch(struct branch *branch, unsigned height)
{
    if (branch && branch->references == 1)
        return branch;
    struct branch *own = branch ? xmemdup(branch, sizeof(*branch)) : xcalloc(1, sizeof(*own));

    own->references = 1;
    for (uint64_t left = own->used; left; left &= left - 1)
        retain_part(own->children[__builtin_ctzll(left)], height - 1);
    release_part(branch, height);
    return own;
}

static struct leaf *own_leaf(struct leaf *leaf)
{
    if (leaf && leaf->references == 1)
        return leaf;
    struct leaf *own = leaf ? leaf_copy(leaf) : leaf_new();

    leaf_release(leaf);
    return own;
}

struct update {
    struct page_tree *tree;
    uint64_t first;
    uint64_t end;
    struct page_state state;
};

static struct leaf *update_leaf(const struct update *update, struct leaf *leaf, uint64_t base)
{
    leaf = own_leaf(leaf);
    leaf_set(leaf, (unsigned)(MAX(update->first, base) - base),
             (unsigned)MIN(update->end - base, LEAF_PAGES), update->state);
    if (!leaf->used) {
        leaf_release(leaf);
        return NULL;
    }
    update->tree->writable = leaf;
    update->tree->writable_number = base >> LEAF_SHIFT;
    return leaf;
}

/* Returns what takes the part's place. */
// NOLINTNEXTLINE(misc-no-recursion): at most seven levels
static void *update_part(const struct update *update, void *part, unsigned height, uint64_t base)
{
    if (!update->state.origin &&
        (!part || (update->first <= base && update->end - base >= pages_under(height)))) {
        release_part(part, height);
        return NULL;
    }
    if (!height)
        return update_leaf(update, part, base);
    struct branch *branch = own_branch(part, height);
    unsigned shift = height_shift(height - 1);

    for (uint64_t i = (MAX(update->first, base) - base) >> shift;
         i < BRANCH_WIDTH && base + (i << shift) < update->end; i++) {
        void **child = &branch->children[i];

        if (*child || update->state.origin)
            *child = update_part(update, *child, height - 1, base + (i << shift));
        branch->used = (branch->used & ~(UINT64_C(1) << i)) | (uint64_t) !!*child << i;
    }
    if (branch->used)
        return branch;
    free(branch);
    return NULL;
}

static void grow_to_hold(struct page_tree *tree, uint64_t end)
{
    for (; pages_under(tree->height) < end; tree->height++) {
        if (!tree->root)
            continue;
        struct branch *root = own_branch(NULL, tree->height + 1);

        root->children[0] = tree->root;
        root->used = 1;
        tree->root = root;
    }
}

bool page_tree_reach_own_leaf(struct page_tree *tree, uint64_t page)
{
    void *part = page_tree_leaf_at_hand(tree, page);
    void *const *siblings = NULL;

    if (part) {
        tree->writable = part;
        tree->writable_number = page >> LEAF_SHIFT;
        return true;
    }
    if (page >= pages_under(tree->height))
        return false;
    part = tree->root;
    for (unsigned height = tree->height; part && height--;) {
        const struct branch *branch = part;

        if (branch->references > 1)
            return false;
        siblings = branch->children;
        part = siblings[page >> height_shift(height) & (BRANCH_WIDTH - 1)];
    }
    if (!part || ((struct leaf *)part)->references > 1)
        return false;
    tree->writable = part;
    tree->writable_number = page >> LEAF_SHIFT;
    tree->siblings = siblings;
    return true;
}

void page_tree_set(struct page_tree *tree, uint64_t first, uint64_t end, struct page_state state)
{
    end = MIN(end, state.origin ? PAGE_TREE_END : pages_under(tree->height));
    if (first >= end)
        return;
    uint64_t base = first & -(uint64_t)LEAF_PAGES;

    if (end - base <= LEAF_PAGES && page_tree_reach_own_leaf(tree, first)) {
        leaf_set(tree->writable, (unsigned)(first - base), (unsigned)(end - base), state);
        /* An empty leaf has to go. */
        if (tree->writable->used)
            return;
    }
    struct update update = {tree, first, end, state};

    /* The state may be all that keeps its origin alive, in the very pages that it replaces. */
    RETAIN(state.origin);
    tree->writable = NULL;
    tree->siblings = NULL;
    grow_to_hold(tree, end);
    tree->root = update_part(&update, tree->root, tree->height, 0);
    origin_release(state.origin);
}

/* The leaf that holds `page`; if there is none, `*empty_until` is where one may start. */
static const struct leaf *find_leaf(const struct page_tree *tree, uint64_t page,
                                    uint64_t *empty_until)
{
    const void *part = tree->root;
    unsigned height = tree->height;

    if (tree->writable && tree->writable_number == page >> LEAF_SHIFT)
        return tree->writable;
    *empty_until = UINT64_MAX;
    if (!part || page >= pages_under(height))
        return NULL;
    while (height--) {
        const struct branch *branch = part;
        unsigned index = page >> height_shift(height) & (BRANCH_WIDTH - 1);
        uint64_t later = branch->used >> index;

        if (!(later & 1)) {
            uint64_t skipped = later ? (unsigned)__builtin_ctzll(later) : BRANCH_WIDTH - index;

            *empty_until = (page & -pages_under(height)) + (skipped << height_shift(height));
            return NULL;
        }
        part = branch->children[index];
    }
    return part;
}

uint64_t page_tree_run(const struct page_tree *tree, uint64_t first, uint64_t end,
                       struct page_state *state)
{
    uint64_t empty_until = 0, base = first & -(uint64_t)LEAF_PAGES;
    const struct leaf *leaf = find_leaf(tree, first, &empty_until);

    if (leaf)
        return first + leaf_run(leaf, (unsigned)(first - base),
                                (unsigned)MIN(end - base, LEAF_PAGES), state);
    *state = (struct page_state){0};
    return MIN(end, empty_until);
}

const struct leaf *page_tree_leaf(const struct page_tree *tree, uint64_t page)
{
    uint64_t empty_until;

    return find_leaf(tree, page, &empty_until);
}

const struct leaf *page_tree_full_leaf(const struct page_tree *tree, uint64_t first, uint64_t end)
{
    if (first % LEAF_PAGES || end - first < LEAF_PAGES)
        return NULL;
    const struct leaf *leaf = page_tree_leaf(tree, first);

    return leaf && leaf->used == LEAF_PAGES ? leaf : NULL;
}

void page_tree_visit_leaves(const struct page_tree *tree,
                            void (*visit)(void *context, const struct leaf *), void *context)
{
    for (uint64_t page = 0, next; page < pages_under(tree->height); page = next) {
        const struct leaf *leaf = find_leaf(tree, page, &next);

        if (leaf) {
            visit(context, leaf);
            next = page + LEAF_PAGES;
        }
    }
}

void page_tree_move(struct page_tree *tree, uint64_t from, uint64_t to, uint64_t count)
{
    struct page_state state;

    page_tree_clear(tree, to, to + count);
    for (uint64_t page = from, next; page < from + count; page = next) {
        next = page_tree_run(tree, page, from + count, &state);
        if (state.origin)
            page_tree_set(tree, to + (page - from), to + (next - from), state);
    }
    page_tree_clear(tree, from, from + count);
}
