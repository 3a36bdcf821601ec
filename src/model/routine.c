#include "model/routine.h"

#include <sys/param.h>

#include "model/areas.h"

/* Older kernels cut the interleave index to 32 bits, which breaks the period where that wraps. */
#define INDEX_WRAP (UINT64_C(1) << 32)

void routine_forget(struct model *model)
{
    origin_release(model->routine.origin);
    model->routine.origin = NULL;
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

static struct routine_phase *phase_of(struct routine *routine, uint64_t page)
{
    return &routine->phases[(page >> routine->order) % routine->period];
}

static bool start_routine(const struct piece *piece)
{
    struct model *model = piece->model;
    struct routine *routine = &model->routine;
    const struct area *area = piece->area;
    unsigned period = period_of(&model->machine, policy_of(piece->recent->story.governing));
    uint64_t first = model_page(model, MAX(area->start, piece->event->vma.start));
    uint64_t end = model_page(model, MIN(area->end, piece->event->vma.end));

    routine_forget(model);
    if (!period || period > ROUTINE_PHASES || piece->object || piece->space->has_swapped)
        return false;
    uint64_t last = piece->end - 1, past_wrap = area_index(model, area, last) % INDEX_WRAP;

    first = MAX(first, last - MIN(last, past_wrap));
    end = MIN(end, last + (INDEX_WRAP - past_wrap));
    routine->origin = RETAIN(piece->recent);
    routine->task = piece->task;
    routine->space = piece->space;
    routine->head = piece->event->head;
    routine->vma = piece->event->vma;
    routine->first = first;
    routine->end = end;
    routine->what = piece->event->what;
    routine->order = piece->run->order;
    routine->flags = piece->run->flags;
    routine->period = period;
    memset(routine->phases, 0, period * sizeof(routine->phases[0]));
    return true;
}

void routine_learn(const struct piece *piece)
{
    struct routine *routine = &piece->model->routine;
    bool is_known = routine->origin == piece->recent && routine->flags == piece->run->flags &&
                    piece->first >= routine->first && piece->end <= routine->end;

    /* The story is that of the piece's last folio. */
    if (piece->recent->story.fit == FIT_PREDICTED && (is_known || start_routine(piece)))
        phase_of(routine, piece->end - 1)->node = (uint16_t)(piece->run->node + 1);
}

/* How many whole folios of one phase the run has; 0 if it is anything else. */
static uint64_t folios_in(const struct routine *routine, const struct page_run *run)
{
    uint64_t folios = run->count >> routine->order;

    if (run->page + run->count > routine->end ||
        (run->page | run->count) & ((UINT64_C(1) << run->order) - 1))
        return 0;
    return routine->period == 1 || folios == 1 ? folios : 0;
}

const struct page_run *routine_take(struct model *model, const struct page_run *run,
                                    const struct page_run *end)
{
    struct routine *routine = &model->routine;
    uint64_t faults = 0, local_faults = 0;

    if (!routine->origin)
        return run;
    struct ledger *ledger = &routine->space->pages;

    for (; run < end; run++) {
        struct routine_phase *phase = phase_of(routine, run->page);
        struct cell cell = {.origin = routine->origin, .node = (int16_t)run->node};
        bool is_one_page = run->count == 1 && !run->order;
        uint64_t folios = is_one_page ? 1 : folios_in(routine, run);

        if (run->flags != routine->flags || run->order != routine->order ||
            phase->node != run->node + 1 || run->page < routine->first ||
            run->page >= routine->end || !folios)
            break;
        if (is_one_page)
            ledger_add_page(ledger, run->page, cell, &phase->hint);
        else
            ledger_set(ledger, run->page, run->page + run->count, cell);
        faults += folios;
        local_faults += run->node == routine->head.cpu_node ? folios : 0;
    }
    routine->task->local_faults += local_faults;
    routine->task->remote_faults += faults - local_faults;
    return run;
}

const struct page_run *routine_resume(struct model *model, const struct pages_event *event)
{
    const struct routine *routine = &model->routine;

    if (routine->origin &&
        (event->head.task != routine->head.task || event->head.space != routine->head.space ||
         event->head.cpu_node != routine->head.cpu_node || event->what != routine->what ||
         memcmp(&event->vma, &routine->vma, sizeof(event->vma)) != 0))
        routine_forget(model);
    return routine_take(model, event->runs, event->runs + event->run_count);
}
