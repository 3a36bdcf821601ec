/*
 * How one process's pages measure up to the rules that match it. A tolerance and a spread concern
 * the whole process, so the findings wait here in two versions until it ends or a report is due.
 */
#ifndef NUMATRACE_RECONCILE_BOOK_H
#define NUMATRACE_RECONCILE_BOOK_H

#include "reconcile/journal.h"
#include "reconcile/side_tallies.h"

/* Bytes as the process sees them. The `new` ones are those that no other process has entered. */
struct measures {
    uint64_t checked;
    uint64_t newly_checked;
    uint64_t unknown;
    uint64_t outside; /* on the wrong nodes, or under the wrong mode */
    uint64_t newly_outside;
    struct node_bytes accused; /* outside, and not a violation of a policy already */
    struct node_bytes newly_accused;
    struct node_bytes inside; /* only if the rule asks for a spread */
    struct node_bytes newly_inside;
    unsigned largest_order;
};

struct account {
    const struct rule *rule;
    struct nodemask nodes;
    struct measures measures;
    struct journal if_kept;
    struct journal if_broken;
};

struct book {
    const struct rules *rules;
    struct side_tallies *tallies;
    uint64_t report; /* as for a journal */
    uint64_t identity;
    struct account *by_kind[MEMORY_KINDS];
    VECTOR(struct account *) accounts; /* one for each rule that has matched the process */
};

struct book *book_new(const struct rules *rules, struct side_tallies *tallies, uint64_t report);
void book_free(struct book *book);

/* Chooses the rules by the names that the process has now. */
void book_follow(struct book *book, const struct model *model, const struct space *space);

/* Finds or opens it. */
struct account *book_account(struct book *book, const struct rule *rule);

/* Enters pages that are judged alike, and may lower `*end`. Returns the rule if they break it. */
const struct rule *book_enter(struct book *book, const struct viewpoint *view, struct cell cell,
                              const struct judgement *judgement, uint64_t first, uint64_t *end);

/* If not, book_enter() needs only the number of such pages, and takes them all. */
bool book_needs_positions(const struct book *book, const struct viewpoint *view, struct cell cell);

/* What replaces the `milder` judgement of such pages, should the rule not tolerate them. */
struct judgement book_judge_breach(const struct book *book, const struct viewpoint *view,
                                   struct cell cell, const struct judgement *milder);

void measures_add(struct measures *sum, const struct measures *more);
void measures_free(struct measures *measures);

static inline bool rule_is_strict(const struct rule *rule)
{
    return !rule->tolerated_bytes && rule->tolerated_percent <= 0;
}

#endif
