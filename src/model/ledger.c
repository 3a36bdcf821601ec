#include "model/ledger.h"

#include <sys/param.h>

#define BRANCH_SHIFT 6
#define BRANCH_WIDTH (1U << BRANCH_SHIFT)

struct branch {
    unsigned references;
    uint64_t used;                /* a bit for each child */
    void *children[BRANCH_WIDTH]; /* leaves at height 1 */
};

static unsigned span_shift(unsigned height)
{
    return LEAF_SHIFT + height * BRANCH_SHIFT;
}

static uint64_t span(unsigned height)
{
    return UINT64_C(1) << span_shift(height);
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

void ledger_free(struct ledger *ledger)
{
    release_part(ledger->root, ledger->height);
    *ledger = (struct ledger){0};
}

void ledger_share(struct ledger *copy, struct ledger *original)
{
    original->writable = NULL;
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
    struct ledger *ledger;
    uint64_t first;
    uint64_t end;
    struct cell cell;
};

static struct leaf *update_leaf(const struct update *update, struct leaf *leaf, uint64_t base)
{
    leaf = own_leaf(leaf);
    leaf_set(leaf, (unsigned)(MAX(update->first, base) - base),
             (unsigned)MIN(update->end - base, LEAF_PAGES), update->cell);
    if (!leaf->used) {
        leaf_release(leaf);
        return NULL;
    }
    update->ledger->writable = leaf;
    update->ledger->writable_number = base >> LEAF_SHIFT;
    return leaf;
}

/* Returns what takes the part's place. */
// NOLINTNEXTLINE(misc-no-recursion): at most seven levels
static void *update_part(const struct update *update, void *part, unsigned height, uint64_t base)
{
    if (!update->cell.origin &&
        (!part || (update->first <= base && update->end - base >= span(height)))) {
        release_part(part, height);
        return NULL;
    }
    if (!height)
        return update_leaf(update, part, base);
    struct branch *branch = own_branch(part, height);
    unsigned shift = span_shift(height - 1);

    for (uint64_t i = (MAX(update->first, base) - base) >> shift;
         i < BRANCH_WIDTH && base + (i << shift) < update->end; i++) {
        void **child = &branch->children[i];

        if (*child || update->cell.origin)
            *child = update_part(update, *child, height - 1, base + (i << shift));
        branch->used = (branch->used & ~(UINT64_C(1) << i)) | (uint64_t) !!*child << i;
    }
    if (branch->used)
        return branch;
    free(branch);
    return NULL;
}

static void grow_to_hold(struct ledger *ledger, uint64_t end)
{
    for (; span(ledger->height) < end; ledger->height++) {
        if (!ledger->root)
            continue;
        struct branch *root = own_branch(NULL, ledger->height + 1);

        root->children[0] = ledger->root;
        root->used = 1;
        ledger->root = root;
    }
}

bool ledger_reach_own_leaf(struct ledger *ledger, uint64_t page)
{
    void *part = ledger->root;

    if (ledger->writable && ledger->writable_number == page >> LEAF_SHIFT)
        return true;
    if (page >= span(ledger->height))
        return false;
    for (unsigned height = ledger->height; part && height--;) {
        const struct branch *branch = part;

        if (branch->references > 1)
            return false;
        part = branch->children[page >> span_shift(height) & (BRANCH_WIDTH - 1)];
    }
    if (!part || ((struct leaf *)part)->references > 1)
        return false;
    ledger->writable = part;
    ledger->writable_number = page >> LEAF_SHIFT;
    return true;
}

void ledger_set(struct ledger *ledger, uint64_t first, uint64_t end, struct cell cell)
{
    end = MIN(end, cell.origin ? LEDGER_END : span(ledger->height));
    if (first >= end)
        return;
    uint64_t base = first & -(uint64_t)LEAF_PAGES;

    if (cell.origin && end - base <= LEAF_PAGES && ledger_reach_own_leaf(ledger, first)) {
        leaf_set(ledger->writable, (unsigned)(first - base), (unsigned)(end - base), cell);
        return;
    }
    struct update update = {ledger, first, end, cell};

    /* The cell may be all that keeps its origin alive, in the very pages that it replaces. */
    RETAIN(cell.origin);
    ledger->writable = NULL;
    grow_to_hold(ledger, end);
    ledger->root = update_part(&update, ledger->root, ledger->height, 0);
    origin_release(cell.origin);
}

/* The leaf that holds `page`; if there is none, `*empty_until` is where one may start. */
static const struct leaf *find_leaf(const struct ledger *ledger, uint64_t page,
                                    uint64_t *empty_until)
{
    const void *part = ledger->root;
    unsigned height = ledger->height;

    if (ledger->writable && ledger->writable_number == page >> LEAF_SHIFT)
        return ledger->writable;
    *empty_until = UINT64_MAX;
    if (!part || page >= span(height))
        return NULL;
    while (height--) {
        const struct branch *branch = part;
        unsigned index = page >> span_shift(height) & (BRANCH_WIDTH - 1);
        uint64_t later = branch->used >> index;

        if (!(later & 1)) {
            uint64_t skipped = later ? (unsigned)__builtin_ctzll(later) : BRANCH_WIDTH - index;

            *empty_until = (page & -span(height)) + (skipped << span_shift(height));
            return NULL;
        }
        part = branch->children[index];
    }
    return part;
}

uint64_t ledger_run(const struct ledger *ledger, uint64_t first, uint64_t end, struct cell *cell)
{
    uint64_t empty_until = 0, base = first & -(uint64_t)LEAF_PAGES;
    const struct leaf *leaf = find_leaf(ledger, first, &empty_until);

    if (leaf)
        return first + leaf_run(leaf, (unsigned)(first - base),
                                (unsigned)MIN(end - base, LEAF_PAGES), cell);
    *cell = (struct cell){0};
    return MIN(end, empty_until);
}

const struct leaf *ledger_full_leaf(const struct ledger *ledger, uint64_t first, uint64_t end)
{
    uint64_t empty_until;

    if (first % LEAF_PAGES || end - first < LEAF_PAGES)
        return NULL;
    const struct leaf *leaf = find_leaf(ledger, first, &empty_until);

    return leaf && leaf->used == LEAF_PAGES ? leaf : NULL;
}

void ledger_visit_leaves(const struct ledger *ledger,
                         void (*visit)(void *context, const struct leaf *), void *context)
{
    for (uint64_t page = 0, next; page < span(ledger->height); page = next) {
        const struct leaf *leaf = find_leaf(ledger, page, &next);

        if (leaf) {
            visit(context, leaf);
            next = page + LEAF_PAGES;
        }
    }
}

void ledger_move(struct ledger *ledger, uint64_t from, uint64_t to, uint64_t count)
{
    struct cell cell;

    ledger_clear(ledger, to, to + count);
    for (uint64_t page = from, next; page < from + count; page = next) {
        next = ledger_run(ledger, page, from + count, &cell);
        if (cell.origin)
            ledger_set(ledger, to + (page - from), to + (next - from), cell);
    }
    ledger_clear(ledger, from, from + count);
}
