/* Decides the verdict on a page. It changes nothing, so a page can be judged at any time. */
#ifndef NUMATRACE_RECONCILE_JUDGE_H
#define NUMATRACE_RECONCILE_JUDGE_H

#include "model/model.h"
#include "reconcile/verdict.h"
#include "rules/rule.h"

/* Where the page is being looked at from. */
struct viewpoint {
    const struct model *model;
    const struct space *space; /* NULL for an object's page that nobody has mapped */
    const struct area *area;   /* likewise */
    struct object *object;
    const struct standing *range;
};

/* As opposed to anonymous memory, or a private copy. */
static inline bool is_objects_page(const struct viewpoint *view, const struct story *story)
{
    return view->object && !(story->flags & ORIGIN_ANONYMOUS);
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
    const struct standing *policy; /* what the page was held to; NULL for none */
    bool depends_on_page;          /* a neighbour with the same cell may be judged otherwise */
    /* The rest is the book's to say. */
    const struct rule *rule; /* one that the page does not meet; may be NULL */
    enum cause milder_cause; /* for CAUSE_RULE: how it got there, if not by its policy */
    bool only_mode_is_wrong;
};

/* Why a page that was once in order is not now. */
enum cause cause_of_arrival(const struct story *story);

struct judgement judge_page(const struct viewpoint *view, struct cell cell, uint64_t page);

#endif
