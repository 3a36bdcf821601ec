#include "model/anonymous_pages.h"

#include "event/facts.h"
#include "model/fast_path.h"

/* Whether the pages certainly replaced whatever was there. */
static bool is_fresh(const struct page_span *span)
{
    return span->event->what == PAGES_NEW || span->run->flags & RUN_FRESH;
}

/* Threads that fault on one page at once each read it afterwards, but only one allocated it. */
static bool was_read_by_rival(const struct page_span *span, struct page_state old)
{
    const struct page_history *history = old.origin ? &old.origin->history : NULL;

    return history && span->event->what == PAGES_FAULTED && span_is_known(span, old) &&
           history->arrival == ARRIVED_ALLOCATED && history->flags & ORIGIN_INFERRED &&
           history->actor != span->task->actor &&
           history->fork_generation == span->space->fork_generation;
}

static bool changes_nothing(const struct page_span *span, struct page_state old)
{
    uint8_t what = span->event->what;

    if (was_read_by_rival(span, old))
        return old.origin->history.fit == FIT_PREDICTED;
    /* A fault explains a page that a reading had only found. */
    if (!is_fresh(span) && span_is_known(span, old))
        return what != PAGES_FAULTED || old.origin->history.arrival != ARRIVED_UNSEEN;
    /* Discarding part of a huge page first maps all of it again, in small pages. */
    return what == PAGES_MAPPED && !old.origin && !span->space->unscanned && !span->space->damaged;
}

/* A fault makes a huge page only where there was nothing, so this one came of a collapse. */
static bool took_small_pages_place(const struct page_span *span)
{
    unsigned order = span->model->machine.pmd_order;
    uint64_t page = span->first >> order << order, end = page + (UINT64_C(1) << order);
    struct page_state state;

    if (span->run->order != order || span->object || span->event->what == PAGES_PRESENT)
        return false;
    while (page < end) {
        page = page_tree_run(span->tree, page, end, &state);
        if (page_is_resident(state) && state.origin->history.order < order)
            return true;
    }
    return false;
}

static bool came_by_collapse(const struct page_span *span)
{
    uint8_t what = span->event->what;
    bool may_be_collapse = what != PAGES_NEW || span->model->unhooked & FACT_COLLAPSE;

    return what == PAGES_COLLAPSED || (may_be_collapse && took_small_pages_place(span));
}

static bool came_by_ksm_merge(const struct page_span *span, struct page_state old)
{
    return span->run->flags & RUN_KSM && page_is_resident(old);
}

/* An unguarded reading is dated from its start, so it can tell of a page before its hook does. */
static bool rereading_came_first(const struct page_span *span, struct page_state old)
{
    return span->model->unhooked & FACTS_OF_PAGES && span_is_known(span, old) &&
           old.origin->history.arrival == ARRIVED_UNSEEN &&
           old.origin->history.from_node != NO_NODE;
}

/* A migration maps its new page as a swap-in does, and swapoff makes one as an outsider does. */
static bool missing_hook_could_explain(const struct page_span *span, struct page_state old)
{
    uint64_t unhooked = span->model->unhooked;

    if (!page_is_resident(old))
        return false;
    if (span->event->what == PAGES_MAPPED)
        return unhooked & FACT_MIGRATION_REASON;
    return span->event->what == PAGES_NEW &&
           (rereading_came_first(span, old) ||
            (unhooked & FACT_RECLAIM && span->task->space != span->space));
}

static bool came_unseen(const struct page_span *span, struct page_state old)
{
    uint8_t what = span->event->what;

    return what == PAGES_FOUND || what == PAGES_PRESENT || missing_hook_could_explain(span, old);
}

static bool came_from_swap(const struct page_span *span, struct page_state old)
{
    uint8_t flags = span->run->flags;

    return (old.in_swap && !(flags & RUN_FRESH)) || flags & RUN_SWAPPED ||
           span->event->what == PAGES_MAPPED;
}

/* Only a hook sees an allocation itself. */
static uint16_t inference_flag(const struct page_span *span)
{
    uint8_t what = span->event->what;

    return what == PAGES_NEW || what == PAGES_MAPPED ? 0 : ORIGIN_INFERRED;
}

void anonymous_pages_apply(struct page_span *span, struct page_state old)
{
    /* A private copy does not inherit the history of the file's page. */
    if (!page_is_anonymous(old))
        old = (struct page_state){0};
    if (changes_nothing(span, old))
        return;
    if (came_by_collapse(span)) {
        arrive_replaced(span, old, ARRIVED_COLLAPSED);
    } else if (came_by_ksm_merge(span, old)) {
        arrive_replaced(span, old, ARRIVED_MERGED);
    } else if (came_unseen(span, old)) {
        arrive_unseen(span, old);
    } else if (came_from_swap(span, old)) {
        arrive_from_swap(span, old, inference_flag(span));
    } else {
        arrive_allocated(span, inference_flag(span));
        if (is_fresh(span))
            fast_path_learn(span);
    }
}
