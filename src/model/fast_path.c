#include "model/fast_path.h"

#include <sys/param.h>

/* Older kernels cut the interleave index to 32 bits, which breaks the period where that wraps. */
#define INDEX_WRAP (UINT64_C(1) << 32)
#define NO_SHAPE UINT64_MAX

void fast_path_forget(struct model *model, struct task *task)
{
    if (!task->fast_path)
        return;
    if (model->fast_path == task->fast_path)
        model->fast_path = NULL;
    origin_release(task->fast_path->origin);
    free(task->fast_path);
    task->fast_path = NULL;
}

void fast_path_forget_if_stale(struct model *model, struct task *task)
{
    if (task->fast_path && task->fast_path->origin->references == 1)
        fast_path_forget(model, task);
}

void fast_path_interrupt(struct model *model, const struct event *event)
{
    /* A prediction also rests on the nodes, on their memory and on the cpuset. */
    const uint64_t unsettling = UINT64_C(1) << EVENT_MACHINE | UINT64_C(1) << EVENT_UNHOOKED |
                                UINT64_C(1) << EVENT_NODE_MEMORY | UINT64_C(1) << EVENT_REBIND |
                                UINT64_C(1) << EVENT_SAVED | UINT64_C(1) << EVENT_LOSS;

    _Static_assert(EVENT_TYPE_END <= 64, "a bit for each");
    if (event->type == EVENT_SAMPLE)
        return;
    model->fast_path = NULL;
    model->surroundings += unsettling >> event->type & 1;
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

static bool is_of_same_batch(const struct fast_path *fast_path, const struct pages_event *event)
{
    return event->head.task == fast_path->head.task && event->head.space == fast_path->head.space &&
           event->head.cpu_node == fast_path->head.cpu_node && event->what == fast_path->what &&
           memcmp(&event->vma, &fast_path->vma, sizeof(event->vma)) == 0;
}

/* NULL if pages like the span's can have none. */
static struct fast_path *start_fast_path(const struct page_span *span)
{
    struct model *model = span->model;
    struct task *task = span->task;
    const struct area *area = span->area;
    uint64_t first = model_page(model, MAX(area->start, span->event->vma.start));
    uint64_t end = model_page(model, MIN(area->end, span->event->vma.end));
    uint64_t last = span->end - 1, past_wrap = area_index(model, area, last) % INDEX_WRAP;
    struct fast_path *fast_path = task->fast_path;

    if (span->object || span->space->has_swapped)
        return NULL;
    first = MAX(first, last - MIN(last, past_wrap));
    end = MIN(end, last + (INDEX_WRAP - past_wrap));
    if (fast_path && fast_path->origin == span->recent && fast_path->flags == span->run->flags &&
        fast_path->first == first && fast_path->end == end &&
        fast_path->surroundings == model->surroundings && is_of_same_batch(fast_path, span->event))
        return fast_path;
    unsigned period = period_of(&model->machine, policy_of(span->recent->history.governing));

    fast_path_forget(model, task);
    if (!period || period > FAST_PATH_PHASES)
        return NULL;
    fast_path = xrealloc(NULL, sizeof(*fast_path) + period * sizeof(fast_path->phases[0]), 1);
    *fast_path = (struct fast_path){
        .origin = RETAIN(span->recent),
        .task = task,
        .space = span->space,
        .head = span->event->head,
        .vma = span->event->vma,
        .first = first,
        .end = end,
        .surroundings = model->surroundings,
        .what = span->event->what,
        .order = span->run->order,
        .flags = span->run->flags,
        .period = period,
    };
    for (unsigned i = 0; i < period; i++)
        fast_path->phases[i] = (struct fast_path_phase){.folio = NO_SHAPE};
    return task->fast_path = fast_path;
}

void fast_path_learn(const struct page_span *span)
{
    /* The history is that of the span's last folio. */
    if (span->recent->history.fit != FIT_PREDICTED)
        return;
    struct fast_path *fast_path = span->model->fast_path = start_fast_path(span);
    struct page_run folio = *span->run;

    if (!fast_path)
        return;
    struct fast_path_phase *phase = phase_of(fast_path, span->end - 1);

    folio.count = 1U << folio.order;
    phase->folio = run_shape(&folio);
    phase->node = folio.node;
}

/* How many whole folios of one phase the run has, all as predicted; 0 if it is anything else. */
static uint64_t folios_in(const struct fast_path *fast_path, const struct fast_path_phase *phase,
                          const struct page_run *run)
{
    uint64_t folios = run->count >> fast_path->order;
    struct page_run folio = *run;

    folio.count = 1U << fast_path->order;
    if (run_shape(&folio) != phase->folio || run->page < fast_path->first ||
        run->page + run->count > fast_path->end || (run->page | run->count) & (folio.count - 1))
        return 0;
    return fast_path->period == 1 || folios == 1 ? folios : 0;
}

/* How many of the first `most` runs are consecutive pages, as predicted. */
static unsigned pages_in_order(struct fast_path *fast_path, const struct page_run *runs,
                               unsigned most)
{
    const struct fast_path_phase *phase = phase_of(fast_path, runs->page);
    const struct fast_path_phase *phases_end = fast_path->phases + fast_path->period;
    unsigned count = 0;

    for (; count < most && runs[count].page == runs->page + count &&
           run_shape(&runs[count]) == phase->folio;
         count++)
        phase = phase + 1 < phases_end ? phase + 1 : fast_path->phases;
    return count;
}

/* An interleave that is touched from one end to the other is entered a phase at a time. */
static const struct page_run *add_pages_in_order(struct fast_path *fast_path,
                                                 const struct page_run *run,
                                                 const struct page_run *end)
{
    struct page_tree *tree = &fast_path->space->pages;
    const unsigned period = fast_path->period;

    if (period < 2 || end - run < 2 * (ptrdiff_t)period || run[period].page != run->page + period ||
        run->page < fast_path->first || run->page >= fast_path->end ||
        !page_tree_reach_own_leaf(tree, run->page))
        return run;
    struct leaf *leaf = tree->writable;
    unsigned first = run->page % LEAF_PAGES;
    unsigned count = (unsigned)MIN((uint64_t)(end - run), fast_path->end - run->page);

    for (unsigned i = 0; i < MIN(period, count); i++) {
        const struct fast_path_phase *phase = phase_of(fast_path, run->page + i);

        if (!leaf_entry_is(leaf, phase->hint, fast_path->origin, phase->node))
            count = i;
    }
    count = pages_in_order(fast_path, run, leaf_vacancy(leaf, first, count));
    for (unsigned i = 0; i < MIN(period, count); i++) {
        struct fast_path_phase *phase = phase_of(fast_path, run->page + i);

        phase->faults += leaf_add_every(leaf, first + i, first + count, period, phase->hint);
    }
    return run + count;
}

/* Every interleaved or scattered page comes this way. */
static const struct page_run *add_single_pages(struct fast_path *fast_path,
                                               const struct page_run *run,
                                               const struct page_run *end)
{
    struct page_tree *tree = &fast_path->space->pages;
    const uint64_t first = fast_path->first, pages = fast_path->end - first;
    const uint64_t period = fast_path->period;
    uint64_t number = UINT64_MAX;
    struct leaf *leaf = NULL;

    for (run = add_pages_in_order(fast_path, run, end); run < end && run->page - first < pages;
         run++) {
        uint64_t page = run->page;

        if (!leaf || page >> LEAF_SHIFT != number) {
            number = page >> LEAF_SHIFT;
            leaf = page_tree_leaf_at_hand(tree, page);
            if (!leaf && !page_tree_reach_own_leaf(tree, page))
                break;
            leaf = leaf ? leaf : tree->writable;
        }
        struct fast_path_phase *phase = &fast_path->phases[page % period];

        if (run_shape(run) != phase->folio ||
            !leaf_entry_is(leaf, phase->hint, fast_path->origin, phase->node) ||
            !leaf_try_add(leaf, page % LEAF_PAGES, phase->hint))
            break;
        phase->faults++;
    }
    return run;
}

static void count_faults(struct fast_path *fast_path)
{
    struct task *task = fast_path->task;

    for (struct fast_path_phase *phase = fast_path->phases;
         phase < fast_path->phases + fast_path->period; phase++) {
        *(phase->node == fast_path->head.cpu_node ? &task->local_faults : &task->remote_faults) +=
            phase->faults;
        phase->faults = 0;
    }
}

const struct page_run *fast_path_apply(struct model *model, const struct page_run *run,
                                       const struct page_run *end)
{
    struct fast_path *fast_path = model->fast_path;
    const struct page_run *start = run;

    if (!fast_path)
        return run;
    struct page_tree *tree = &fast_path->space->pages;

    for (; (run = fast_path->order ? run : add_single_pages(fast_path, run, end)) < end; run++) {
        struct fast_path_phase *phase = phase_of(fast_path, run->page);
        uint64_t folios = folios_in(fast_path, phase, run);

        if (!folios)
            break;
        page_tree_set(tree, run->page, run->page + run->count,
                      (struct page_state){.origin = fast_path->origin, .node = (int16_t)run->node});
        phase->hint = tree->writable ? tree->writable->recent : 0;
        phase->faults += folios;
    }
    if (run > start)
        count_faults(fast_path);
    return run;
}

const struct page_run *fast_path_resume(struct model *model, const struct pages_event *event)
{
    if (model->fast_path && !is_of_same_batch(model->fast_path, event))
        model->fast_path = NULL;
    return fast_path_apply(model, event->runs, event->runs + event->run_count);
}
