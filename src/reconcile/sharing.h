/* Pages that several processes hold: for whom they are reported, and how they are counted once. */
#ifndef NUMATRACE_RECONCILE_SHARING_H
#define NUMATRACE_RECONCILE_SHARING_H

#include "reconcile/judge.h"

/* A page, by the name that everybody who holds it knows it by. */
struct shared_page {
    struct counted_pages *counted;           /* NULL if nobody else can hold it */
    struct fork_generation *fork_generation; /* owns `counted`; NULL if an object does */
    uint64_t number;
};

struct shared_page shared_page_of(const struct page_view *view, const struct page_history *history,
                                  uint64_t page);

/* Enters `count` pages for the given report (0: for good), and says how many were new. */
uint64_t count_once(struct shared_page first, uint64_t count, enum count_kind kind,
                    uint64_t report);

bool is_inherited(const struct page_view *view, const struct page_history *history);

/* Each of these two lowers `*end` to where its answer may change. */

/* The process that the page was inherited from, if it still holds it; else NULL. */
const struct space *ancestor_holding(const struct page_view *view, struct page_state state,
                                     uint64_t page, uint64_t *end);

/* A shared page is reported for whoever set its policy, or else made it, while they hold it. */
bool is_reported_elsewhere(const struct page_view *view, struct page_state state,
                           const struct judgement *judgement, uint64_t page, uint64_t *end);

/* A process that set a policy of its own on shared pages hears of them whatever others heard. */
bool is_under_own_policy(const struct page_view *view, const struct page_history *history,
                         const struct judgement *judgement);

#endif
