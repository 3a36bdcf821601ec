/* The unit in which pages enter the model. */
#ifndef NUMATRACE_MODEL_PAGE_SPAN_H
#define NUMATRACE_MODEL_PAGE_SPAN_H

#include "model/areas.h"
#include "model/tasks.h"

/* A stretch of one run that lies in one area, under one range policy. */
struct page_span {
    struct model *model;
    const struct pages_event *event;
    struct task *task;
    struct space *space;   /* NULL for an object's own pages */
    struct area *area;     /* likewise */
    struct object *object; /* NULL for anonymous memory */
    struct page_tree *tree;
    struct policy_instance *range;
    const struct page_run *run;
    uint64_t first;
    uint64_t end;
    /* Kept from span to span, as a batch's pages mostly have one history. */
    struct origin *recent;
};

/* A run's count, node, order and flags, to be compared at once. */
static inline uint64_t run_shape(const struct page_run *run)
{
    uint64_t shape;

    memcpy(&shape, &run->count, sizeof(shape));
    return shape;
}

/* Whether the run says nothing new of pages that were in the state `old`. */
static inline bool run_is_known(const struct page_run *run, struct page_state old)
{
    return page_is_resident(old) && old.node == run->node &&
           page_is_anonymous(old) == !!(run->flags & RUN_ANONYMOUS);
}

static inline bool span_is_known(const struct page_span *span, struct page_state old)
{
    return run_is_known(span->run, old);
}

#endif
