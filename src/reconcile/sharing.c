#include "reconcile/sharing.h"

#include <sys/param.h>

#include "model/areas.h"

struct shared_page shared_page_of(const struct page_view *view, const struct page_history *history,
                                  uint64_t page)
{
    if (is_objects_page(view, history))
        return (struct shared_page){&view->object->counted, NULL,
                                    view->area ? area_index(view->model, view->area, page) : page};
    if (history->fork_generation && history->fork_generation->forked)
        return (struct shared_page){&history->fork_generation->counted, history->fork_generation,
                                    page};
    return (struct shared_page){0};
}

uint64_t count_once(struct shared_page first, uint64_t count, enum count_kind kind, uint64_t report)
{
    struct counted_pages *counted = first.counted;

    if (!counted)
        return count;
    if (report && counted->report != report) {
        counted->report = report;
        for (int i = 0; i < COUNT_KINDS; i++)
            range_set_copy(&counted->provisional[i], &counted->settled[i]);
    }
    return range_set_add(report ? &counted->provisional[kind] : &counted->settled[kind],
                         first.number, first.number + count);
}

bool is_inherited(const struct page_view *view, const struct page_history *history)
{
    return view->space && !is_objects_page(view, history) && history->fork_generation &&
           history->fork_generation->space != view->space->id;
}

const struct space *ancestor_holding(const struct page_view *view, struct page_state state,
                                     uint64_t page, uint64_t *end)
{
    const struct page_history *history = &state.origin->history;
    const struct space *ancestor = is_inherited(view, history)
                                       ? space_find(view->model, history->fork_generation->space)
                                       : NULL;
    struct page_state in_ancestor;

    if (!ancestor)
        return NULL;
    *end = page_tree_run(&ancestor->pages, page, *end, &in_ancestor);
    return page_states_equal(in_ancestor, state) ? ancestor : NULL;
}

static bool maps_object_page(const struct page_view *view, const struct space *other, uint64_t page,
                             uint64_t *end)
{
    const struct model *model = view->model;
    uint64_t index = area_index(model, view->area, page);

    for (const struct area *area = area_from(other, 0); area; area = area_next(area)) {
        if (area->object != view->object ||
            index - area->pgoff >= model_page(model, area->end - area->start))
            continue;
        uint64_t theirs = model_page(model, area->start) + index - area->pgoff;
        uint64_t limit = MIN(theirs + (*end - page), model_page(model, area->end));
        struct page_state state;

        *end = page + (page_tree_run(&other->pages, theirs, limit, &state) - theirs);
        /* A private copy is not the object's page. */
        if (page_is_resident(state) && is_objects_page(view, &state.origin->history))
            return true;
    }
    return false;
}

bool is_reported_elsewhere(const struct page_view *view, struct page_state state,
                           const struct judgement *judgement, uint64_t page, uint64_t *end)
{
    uint32_t setter = judgement->policy ? judgement->policy->space : 0;

    if (!view->space || setter == view->space->id)
        return false;
    if (is_objects_page(view, &state.origin->history)) {
        const struct space *other =
            judgement->limit == LIMIT_RANGE ? space_find(view->model, setter) : NULL;

        return other && maps_object_page(view, other, page, end);
    }
    const struct space *ancestor = ancestor_holding(view, state, page, end);

    if (!ancestor)
        return false;
    /* The ancestor says nothing of them unless it has the same complaint. */
    struct page_view theirs = *view;

    theirs.space = ancestor;
    theirs.area = area_from(ancestor, model_bytes(view->model, page));
    if (!theirs.area || model_page(view->model, theirs.area->start) > page ||
        model_page(view->model, theirs.area->end) <= page)
        return false;
    *end = MIN(*end, model_page(view->model, theirs.area->end));
    theirs.range = area_policy_at(view->model, theirs.area, page, end);
    struct judgement in_ancestor = judge_page(&theirs, state, page);

    if (in_ancestor.depends_on_page)
        *end = page + 1;
    return in_ancestor.verdict >= judgement->verdict;
}

bool is_under_own_policy(const struct page_view *view, const struct page_history *history,
                         const struct judgement *judgement)
{
    if (!view->space)
        return false;
    if (is_objects_page(view, history) &&
        (view->object->kind == OBJECT_SHMEM || judgement->limit != LIMIT_RANGE))
        return false;
    return judgement->policy && judgement->policy->space == view->space->id;
}
