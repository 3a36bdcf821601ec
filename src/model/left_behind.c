#include "model/left_behind.h"

#include <sys/param.h>

static bool may_be_shared(const struct page_history *history)
{
    return !(history->flags & ORIGIN_ANONYMOUS) || history->arrival == ARRIVED_MERGED ||
           history->arrival == ARRIVED_EARLIER || history->arrival == ARRIVED_UNSEEN ||
           (history->fork_generation && history->fork_generation->forked);
}

/* Pages that nobody else can map are stuck instead of shared. */
static void mark_range(struct model *model, struct page_tree *tree,
                       const struct call_outcome *outcome, struct range pages, enum arrival why)
{
    uint64_t end = MIN(pages.end, model_page(model, outcome->end));
    struct page_state state;

    for (uint64_t page = MAX(pages.start, model_page(model, outcome->start)), next; page < end;
         page = next) {
        next = page_tree_run(tree, page, end, &state);
        if (!page_is_resident(state) || nodemask_has(&outcome->asked, state.node) ||
            nodemask_has(&outcome->policy.nodes, state.node))
            continue;
        struct page_history history = state.origin->history;

        /* Moved by this very call, if not as far as it hoped. */
        if (history.flags & ORIGIN_BY_POLICY &&
            policy_equal(policy_of(history.governing), &outcome->policy))
            continue;
        history.arrival =
            why == ARRIVED_LEFT_SHARED && !may_be_shared(&history) ? ARRIVED_LEFT_STUCK : why;
        history.flags &= (uint16_t)~ORIGIN_BY_POLICY;
        state.origin = origin_intern(&model->origins, &history, state.origin->time);
        page_tree_set(tree, page, next, state);
        origin_release(state.origin);
    }
}

void left_behind_mark(struct model *model, const struct task *task,
                      const struct call_outcome *outcome, uint64_t flags)
{
    struct page_tree *tree = &task->space->pages;
    /* Shared pages are skipped, and not counted as failures. */
    bool skipped_shared = !(flags & MBIND_MOVE_ALL) && !task->move_failures;

    /* After a loss, the moves may be what is missing. */
    if (nodemask_is_empty(&outcome->policy.nodes) || task->space->damaged)
        return;
    if (flags & (MBIND_MOVE | MBIND_MOVE_ALL))
        mark_range(model, tree, outcome, (struct range){0, UINT64_MAX},
                   skipped_shared ? ARRIVED_LEFT_SHARED : ARRIVED_LEFT_STUCK);
    vector_for_each (pinned, &task->pinned)
        mark_range(model, tree, outcome, *pinned, ARRIVED_LEFT_PINNED);
}
