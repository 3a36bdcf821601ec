#include "reconcile/sharing.h"

#include <sys/param.h>

#include "model/areas.h"

struct shared_page shared_page_of(const struct viewpoint *view, const struct story *story,
                                  uint64_t page)
{
    if (is_objects_page(view, story))
        return (struct shared_page){&view->object->tally, NULL,
                                    view->area ? area_index(view->model, view->area, page) : page};
    if (story->lineage && story->lineage->forked)
        return (struct shared_page){&story->lineage->tally, story->lineage, page};
    return (struct shared_page){0};
}

uint64_t enter_once(struct shared_page first, uint64_t count, enum tally_set set, uint64_t report)
{
    struct tally *tally = first.tally;

    if (!tally)
        return count;
    if (report && tally->report != report) {
        tally->report = report;
        for (int i = 0; i < TALLY_SETS; i++)
            range_set_copy(&tally->provisional[i], &tally->settled[i]);
    }
    return range_set_add(report ? &tally->provisional[set] : &tally->settled[set], first.number,
                         first.number + count);
}

bool is_inherited(const struct viewpoint *view, const struct story *story)
{
    return view->space && !is_objects_page(view, story) && story->lineage &&
           story->lineage->space != view->space->id;
}

const struct space *maker_holding(const struct viewpoint *view, struct cell cell, uint64_t page,
                                  uint64_t *end)
{
    const struct story *story = &cell.origin->story;
    const struct space *maker =
        is_inherited(view, story) ? model_space(view->model, story->lineage->space) : NULL;
    struct cell makers;

    if (!maker)
        return NULL;
    *end = ledger_run(&maker->pages, page, *end, &makers);
    return cells_equal(makers, cell) ? maker : NULL;
}

static bool maps_object_page(const struct viewpoint *view, const struct space *other, uint64_t page,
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
        struct cell cell;

        *end = page + (ledger_run(&other->pages, theirs, limit, &cell) - theirs);
        /* A private copy is not the object's page. */
        if (cell_is_resident(cell) && is_objects_page(view, &cell.origin->story))
            return true;
    }
    return false;
}

bool another_answers_for(const struct viewpoint *view, struct cell cell,
                         const struct judgement *judgement, uint64_t page, uint64_t *end)
{
    uint32_t setter = judgement->policy ? judgement->policy->space : 0;

    if (!view->space || setter == view->space->id)
        return false;
    if (is_objects_page(view, &cell.origin->story)) {
        const struct space *other =
            judgement->limit == LIMIT_RANGE ? model_space(view->model, setter) : NULL;

        return other && maps_object_page(view, other, page, end);
    }
    const struct space *maker = maker_holding(view, cell, page, end);

    if (!maker)
        return false;
    /* The maker says nothing of them unless it has the same complaint. */
    struct viewpoint theirs = *view;

    theirs.space = maker;
    theirs.area = area_from(maker, model_bytes(view->model, page));
    if (!theirs.area || model_page(view->model, theirs.area->start) > page ||
        model_page(view->model, theirs.area->end) <= page)
        return false;
    *end = MIN(*end, model_page(view->model, theirs.area->end));
    theirs.range = area_policy_at(view->model, theirs.area, page, end);
    struct judgement makers = judge_page(&theirs, cell, page);

    if (makers.depends_on_page)
        *end = page + 1;
    return makers.verdict >= judgement->verdict;
}

bool is_own_business(const struct viewpoint *view, const struct story *story,
                     const struct judgement *judgement)
{
    if (!view->space)
        return false;
    if (is_objects_page(view, story) &&
        (view->object->kind == OBJECT_SHMEM || judgement->limit != LIMIT_RANGE))
        return false;
    return judgement->policy && judgement->policy->space == view->space->id;
}
