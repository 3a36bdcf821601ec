/*
 * Which node holds each page of an address space or an object, and how it got there. A radix tree
 * whose parts are shared until written, so a fork copies nothing. A zeroed ledger is empty.
 */
#ifndef NUMATRACE_MODEL_LEDGER_H
#define NUMATRACE_MODEL_LEDGER_H

#include "model/leaf.h"

#define LEDGER_END (UINT64_C(1) << 54)

struct ledger {
    void *root;
    unsigned height;       /* levels above the leaves */
    struct leaf *writable; /* the last leaf written, while it is known to be unshared */
    uint64_t writable_number;
};

void ledger_free(struct ledger *ledger);

/* Makes the empty ledger `copy` hold the same pages as `original`. */
void ledger_share(struct ledger *copy, struct ledger *original);

/* An empty cell removes the pages. */
void ledger_set(struct ledger *ledger, uint64_t first, uint64_t end, struct cell cell);

/* The cell at `first`. Returns the end of a stretch, not beyond `end`, in which it stays the same.
 */
uint64_t ledger_run(const struct ledger *ledger, uint64_t first, uint64_t end, struct cell *cell);

/* The leaf that starts at `first`, if it ends by `end` and has no empty page; else NULL. */
const struct leaf *ledger_full_leaf(const struct ledger *ledger, uint64_t first, uint64_t end);

void ledger_visit_leaves(const struct ledger *ledger,
                         void (*visit)(void *context, const struct leaf *), void *context);

/* Moves pages between two ranges that do not overlap. */
void ledger_move(struct ledger *ledger, uint64_t from, uint64_t to, uint64_t count);

/* Makes the leaf that holds `page` the writable one, if it exists and nothing above it is shared.
 */
bool ledger_reach_own_leaf(struct ledger *ledger, uint64_t page);

/* ledger_set() for one resident page. `hint` is the caller's to keep for the next with this cell.
 */
static inline void ledger_add_page(struct ledger *ledger, uint64_t page, struct cell cell,
                                   uint16_t *hint)
{
    bool is_writable = (ledger->writable && ledger->writable_number == page >> LEAF_SHIFT) ||
                       ledger_reach_own_leaf(ledger, page);

    if (is_writable && leaf_try_add(ledger->writable, page % LEAF_PAGES, cell, *hint))
        return;
    ledger_set(ledger, page, page + 1, cell);
    *hint = ledger->writable ? ledger->writable->recent : 0;
}

static inline struct cell ledger_get(const struct ledger *ledger, uint64_t page)
{
    struct cell cell;

    ledger_run(ledger, page, page + 1, &cell);
    return cell;
}

static inline void ledger_clear(struct ledger *ledger, uint64_t first, uint64_t end)
{
    ledger_set(ledger, first, end, (struct cell){0});
}

#endif
