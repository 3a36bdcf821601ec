/* Decides the verdict on a page. It changes nothing, so a page can be judged at any time. */
#ifndef NUMATRACE_RECONCILE_JUDGE_H
#define NUMATRACE_RECONCILE_JUDGE_H

#include "model/areas.h"
#include "model/tasks.h"
#include "reconcile/verdict.h"
#include "rules/rule.h"

/* Where the page is being looked at from. */
struct page_view {
    const struct model *model;
    const struct space *space; /* NULL for an object's page that nobody has mapped */
    const struct area *area;   /* likewise */
    struct object *object;
    const struct policy_instance *range;
    bool is_live; /* for a report of what is still there, which a later one can correct */
};

/* As opposed to anonymous memory, or a private copy. */
static inline bool is_objects_page(const struct page_view *view, const struct page_history *history)
{
    return view->object && !(history->flags & ORIGIN_ANONYMOUS);
}

enum limit {
    LIMIT_RANGE,
    LIMIT_THREAD,
    LIMIT_CPUSET,
    LIMIT_RULE,
};

struct judgement {
    enum verdict verdict;
    enum cause cause;
    enum limit limit;
    const struct policy_instance *policy;     /* what the page was held to; NULL for none */
    const struct policy_instance *overriding; /* the program's own, for CAUSE_POLICY_OVERRIDDEN */
    bool depends_on_page; /* a neighbour with the same state may be judged otherwise */
    /* The rest comes from the process's rules. */
    const struct rule *rule; /* one that the page does not meet; may be NULL */
    enum cause milder_cause; /* for CAUSE_RULE: how it got there, if not by its policy */
    bool only_mode_is_wrong;
};

/* Why a page that was once in order is not now. */
enum cause cause_of_arrival(const struct page_history *history);

/* In a space that awaits repair: whether the page and its policy are as before the loss. */
bool page_stands_as_last_known(const struct page_view *view, struct page_state state);

struct judgement judge_page(const struct page_view *view, struct page_state state, uint64_t page);

#endif
