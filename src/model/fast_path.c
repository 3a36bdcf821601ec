#include "model/fast_path.h"

#include <sys/param.h>

/* Older kernels cut the interleave index to 32 bits, which breaks the period where that wraps. */
#define INDEX_WRAP (UINT64_C(1) << 32)

void fast_path_forget(struct model *model)
{
    origin_release(model->fast_path->origin);
    model->fast_path->origin = NULL;
}

/* After how many folios the predicted node repeats. */
static unsigned period_of(const struct machine *machine, const struct policy *policy)
{
    unsigned period = 0;

    if (!policy_interleaves(policy))
        return 1;
    nodemask_for_each (node, &policy->nodes)
        period += policy->mode == MODE_WEIGHTED_INTERLEAVE ? MAX(machine->weights[node], 1) : 1;
    return period;
}

static struct fast_path_phase *phase_of(struct fast_path *fast_path, uint64_t page)
{
    return &fast_path->phases[(page >> fast_path->order) % fast_path->period];
}

static bool start_fast_path(const struct page_span *span)
{
    struct model *model = span->model;
    struct fast_path *fast_path = model->fast_path;
    const struct area *area = span->area;
    unsigned period = period_of(&model->machine, policy_of(span->recent->history.governing));
    uint64_t first = model_page(model, MAX(area->start, span->event->vma.start));
    uint64_t end = model_page(model, MIN(area->end, span->event->vma.end));

    fast_path_forget(model);
    if (!period || period > FAST_PATH_PHASES || span->object || span->space->has_swapped)
        return false;
    uint64_t last = span->end - 1, past_wrap = area_index(model, area, last) % INDEX_WRAP;

    first = MAX(first, last - MIN(last, past_wrap));
    end = MIN(end, last + (INDEX_WRAP - past_wrap));
    fast_path->origin = RETAIN(span->recent);
    fast_path->task = span->task;
    fast_path->space = span->space;
    fast_path->head = span->event->head;
    fast_path->vma = span->event->vma;
    fast_path->first = first;
    fast_path->end = end;
    fast_path->what = span->event->what;
    fast_path->order = span->run->order;
    fast_path->flags = span->run->flags;
    fast_path->period = period;
    memset(fast_path->phases, 0, period * sizeof(fast_path->phases[0]));
    return true;
}

void fast_path_learn(const struct page_span *span)
{
    struct fast_path *fast_path = span->model->fast_path;
    bool is_known = fast_path->origin == span->recent && fast_path->flags == span->run->flags &&
                    span->first >= fast_path->first && span->end <= fast_path->end;

    /* The history is that of the span's last folio. */
    if (span->recent->history.fit == FIT_PREDICTED && (is_known || start_fast_path(span)))
        phase_of(fast_path, span->end - 1)->node = (uint16_t)(span->run->node + 1);
}

/* How many whole folios of one phase the run has; 0 if it is anything else. */
static uint64_t folios_in(const struct fast_path *fast_path, const struct page_run *run)
{
    uint64_t folios = run->count >> fast_path->order;

    if (run->page + run->count > fast_path->end ||
        (run->page | run->count) & ((UINT64_C(1) << run->order) - 1))
        return 0;
    return fast_path->period == 1 || folios == 1 ? folios : 0;
}

const struct page_run *fast_path_apply(struct model *model, const struct page_run *run,
                                       const struct page_run *end)
{
    struct fast_path *fast_path = model->fast_path;
    uint64_t faults = 0, local_faults = 0;

    if (!fast_path->origin)
        return run;
    struct page_tree *tree = &fast_path->space->pages;

    for (; run < end; run++) {
        struct fast_path_phase *phase = phase_of(fast_path, run->page);
        struct page_state state = {.origin = fast_path->origin, .node = (int16_t)run->node};
        bool is_one_page = run->count == 1 && !run->order;
        uint64_t folios = is_one_page ? 1 : folios_in(fast_path, run);

        if (run->flags != fast_path->flags || run->order != fast_path->order ||
            phase->node != run->node + 1 || run->page < fast_path->first ||
            run->page >= fast_path->end || !folios)
            break;
        if (is_one_page)
            page_tree_add_page(tree, run->page, state, &phase->hint);
        else
            page_tree_set(tree, run->page, run->page + run->count, state);
        faults += folios;
        local_faults += run->node == fast_path->head.cpu_node ? folios : 0;
    }
    fast_path->task->local_faults += local_faults;
    fast_path->task->remote_faults += faults - local_faults;
    return run;
}

const struct page_run *fast_path_resume(struct model *model, const struct pages_event *event)
{
    const struct fast_path *fast_path = model->fast_path;

    if (fast_path->origin &&
        (event->head.task != fast_path->head.task || event->head.space != fast_path->head.space ||
         event->head.cpu_node != fast_path->head.cpu_node || event->what != fast_path->what ||
         memcmp(&event->vma, &fast_path->vma, sizeof(event->vma)) != 0))
        fast_path_forget(model);
    return fast_path_apply(model, event->runs, event->runs + event->run_count);
}
