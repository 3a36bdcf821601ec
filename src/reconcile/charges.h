/* Gathers pages with like judgements, and turns each such charge into one finding. */
#ifndef NUMATRACE_RECONCILE_CHARGES_H
#define NUMATRACE_RECONCILE_CHARGES_H

#include "reconcile/journal.h"
#include "reconcile/judge.h"

struct charge {
    struct judgement judgement;
    const struct standing *range;
    const struct origin *earliest;
    uint64_t first;
    uint64_t end;
    struct node_bytes bytes;
    struct node_bytes bytes_not_yet_in_totals;
};

struct charges {
    struct charge *items;
    size_t count;
    size_t capacity;
};

/* Some pages of one cell: `listed` of them go into the finding, and `fresh` into the totals. */
struct accused_pages {
    struct cell cell;
    uint64_t first;
    uint64_t end;
    uint64_t listed;
    uint64_t fresh;
};

void charges_add(struct charges *charges, const struct viewpoint *view,
                 const struct judgement *judgement, const struct accused_pages *pages);

/* Empties the charge into the journal, and returns its bytes. */
uint64_t charge_file(struct journal *journal, const struct viewpoint *view, struct charge *charge,
                     bool unmapped);

const char *object_kind_name(const struct object *object);
const char *memory_kind_name(const struct viewpoint *view);

#endif
