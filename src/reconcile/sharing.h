/* Pages that several processes hold: who answers for them, and how they are counted once. */
#ifndef NUMATRACE_RECONCILE_SHARING_H
#define NUMATRACE_RECONCILE_SHARING_H

#include "reconcile/judge.h"

/* A page, by the name that everybody who holds it knows it by. */
struct shared_page {
    struct tally *tally;     /* NULL if nobody else can hold it */
    struct lineage *lineage; /* what the tally is part of; NULL if that is an object */
    uint64_t number;
};

struct shared_page shared_page_of(const struct viewpoint *view, const struct story *story,
                                  uint64_t page);

/* Enters `count` pages for the given report (0: for good), and says how many were new. */
uint64_t enter_once(struct shared_page first, uint64_t count, enum tally_set set, uint64_t report);

bool is_inherited(const struct viewpoint *view, const struct story *story);

/* Each of these two lowers `*end` to where its answer may change. */

/* The process that the page was inherited from, if it still holds it; else NULL. */
const struct space *maker_holding(const struct viewpoint *view, struct cell cell, uint64_t page,
                                  uint64_t *end);

/* A shared page is charged to whoever set its policy, or else made it, while they still hold it. */
bool another_answers_for(const struct viewpoint *view, struct cell cell,
                         const struct judgement *judgement, uint64_t page, uint64_t *end);

/* A process that set a policy of its own on shared pages hears of them whatever others heard. */
bool is_own_business(const struct viewpoint *view, const struct story *story,
                     const struct judgement *judgement);

#endif
