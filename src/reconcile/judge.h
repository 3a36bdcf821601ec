/* Decides the verdict on a page. It changes nothing, so a page can be judged at any time. */
#ifndef NUMATRACE_RECONCILE_JUDGE_H
#define NUMATRACE_RECONCILE_JUDGE_H

#include "model/model.h"
#include "reconcile/verdict.h"

/* Where the page is being looked at from. */
struct viewpoint {
    const struct model *model;
    const struct space *space; /* NULL for an object's page that nobody has mapped */
    const struct area *area;   /* likewise */
    const struct object *object;
    const struct standing *range;
};

enum limit {
    LIMIT_RANGE,
    LIMIT_THREAD,
    LIMIT_CPUSET,
};

struct judgement {
    enum verdict verdict;
    enum cause cause;
    enum limit limit;
    const struct standing *policy; /* what the page was held to; NULL for none */
    bool depends_on_page;          /* a neighbour with the same cell may be judged otherwise */
};

struct judgement judge_page(const struct viewpoint *view, struct cell cell, uint64_t page);

#endif
