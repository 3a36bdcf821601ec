#include "model/repair.h"

#include <sys/param.h>

#include "model/arrival.h"

/* The end of a call may have been lost, and with it a return to the inherited policy. */
static void forget_open_work(struct task *task)
{
    task->awaits_rebind = false;
    if (task->call_began > task->space->losing_until)
        return;
    task->space->calls_in_flight -= task->call_began != 0;
    task->call_began = 0;
    task->observed_policies.count = task->pinned.count = 0;
    if (task->abandoned && policy_instances_agree(task->policy, task->inherited)) {
        task->abandoned->withdrawn = true;
        policy_instance_replace(&task->abandoned, NULL);
    }
}

void repair_begin(struct model *model, struct space *space)
{
    space_set_scan(model, space, SCAN_REPAIRING);
    page_tree_share(&space->unconfirmed, &space->pages);
    for (struct area *area = area_from(space, 0); area; area = area_next(area))
        area->unconfirmed = true;
    space->awaits_rebind = false;
    vector_for_each (task, &space->tasks)
        forget_open_work(*task);
}

void repair_confirm_mapping(struct model *model, struct space *space, uint64_t start, uint64_t end)
{
    for (struct area *area = space->scan == SCAN_REPAIRING ? area_from(space, start) : NULL;
         area && area->start < end && start < end; area = area_next(area)) {
        if (!area->unconfirmed)
            continue;
        area = areas_isolate(space, MAX(area->start, start), MIN(area->end, end),
                             model->machine.page_shift);
        area->unconfirmed = false;
    }
}

void repair_confirm_pages(struct space *space, uint64_t first, uint64_t end)
{
    page_tree_clear(&space->unconfirmed, first, end);
}

static bool is_doubtful(struct page_state state)
{
    return state.origin && state.origin->history.flags & ORIGIN_DOUBTFUL;
}

/* Mapping the pages again would bring the object's history of them back. */
static void forget_doubts_of_object(const struct page_span *span)
{
    struct page_span inner = span_in_object(span);
    struct page_state state;

    for (uint64_t index = inner.first, next; index < inner.end; index = next) {
        next = page_tree_run(inner.tree, index, inner.end, &state);
        if (is_doubtful(state) || (state.origin && state.node != span->run->node))
            page_tree_clear(inner.tree, index, next);
    }
}

struct page_state repair_review(struct page_span *span, struct page_state old)
{
    if (span_is_known(span, old) && !is_doubtful(old))
        return old;
    if (span->object && !(span->run->flags & RUN_ANONYMOUS))
        forget_doubts_of_object(span);
    page_tree_clear(span->tree, span->first, span->end);
    return (struct page_state){0};
}

void repair_finish(struct model *model, struct space *space)
{
    struct page_state state;

    for (struct area *area = area_from(space, 0), *next; area; area = next) {
        next = area_next(area);
        /* A call whose start was lost may be about to change it. */
        area->unverified = true;
        if (area->unconfirmed)
            areas_unmap(model, space, area->start, area->end, false);
    }
    for (uint64_t page = 0, next; page < PAGE_TREE_END; page = next) {
        next = page_tree_run(&space->unconfirmed, page, PAGE_TREE_END, &state);
        if (state.origin)
            page_tree_clear(&space->pages, page, next);
    }
}
