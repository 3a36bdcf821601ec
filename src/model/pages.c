#include "model/pages.h"

#include <sys/param.h>

#include "event/facts.h"
#include "model/anonymous_pages.h"
#include "model/cross_check.h"
#include "model/fast_path.h"
#include "model/repair.h"

#define FEWEST_RUNS_TO_PREFETCH 16

/* A page in swap keeps its history, for when it comes back. */
static void remove_pages(struct page_span *span, struct page_state old, bool to_swap)
{
    old.in_swap = true;
    page_tree_set(span->tree, span->first, span->end, to_swap ? old : (struct page_state){0});
}

static void apply_absence(struct page_span *span, struct page_state old)
{
    bool in_swap = span->run->flags & RUN_SWAPPED;

    if (span->run->flags & RUN_OVERTAKEN) {
        span->model->unread_ranges += page_is_resident(old) && !span->space->was_overtaken;
        span->space->was_overtaken |= page_is_resident(old);
        return;
    }
    /* A page that is first met while it moves is entered as away, for the move to bring it in. */
    if (old.origin && span->run->flags & RUN_IN_TRANSIT)
        return;
    span->space->has_swapped |= in_swap;
    if (old.origin)
        remove_pages(span, old, in_swap && page_is_anonymous(old));
    else if (in_swap)
        arrive_unseen_in_swap(span);
    /* If no hook sees shared memory go to swap, this is how it would look. */
    if (old.origin && !page_is_anonymous(old) && span->event->what == PAGES_FOUND &&
        model_infers(span->model, FACT_SHMEM_SWAP_OUT) && span->object &&
        span->object->kind == OBJECT_SHMEM) {
        struct page_span inner = span_in_object(span);

        page_tree_clear(inner.tree, inner.first, inner.end);
    }
}

static void apply_move(struct page_span *span, struct page_state old)
{
    /* Unless a page's arrival can have been missed, it was just discarded. */
    if (span_is_known(span, old) ||
        (!old.origin && model_has_hooks_for(span->model, FACTS_OF_PAGES) &&
         !span->space->unscanned && !span->space->damaged))
        return;
    void (*arrive)(struct page_span *, struct page_state) =
        span->event->reason == REASON_NONE ? arrive_unseen : arrive_moved;

    arrive(span, old);
    if (span->object && !(span->run->flags & RUN_ANONYMOUS)) {
        struct page_span inner = span_in_object(span);
        struct page_state in_object = page_tree_get(inner.tree, inner.first);

        if (in_object.origin && in_object.node != span->run->node)
            arrive(&inner, in_object);
        origin_release(inner.recent);
    }
}

static void apply_objects_page(struct page_span *span, struct page_state old)
{
    uint8_t what = span->event->what;
    bool may_be_stale = what == PAGES_MAPPED || what == PAGES_FAULTED;

    /* A private copy and the page behind it can be told in either order. */
    if (!span->object || span_is_known(span, old) || (may_be_stale && page_is_anonymous(old)))
        return;
    arrive_mapped(span);
}

static void apply_in_space(struct page_span *span, struct page_state old)
{
    if (span->event->what == PAGES_PRESENT && span->space->damaged)
        old = repair_review(span, old);
    if (span->run->node == WIRE_NO_NODE)
        apply_absence(span, old);
    else if (span->event->what == PAGES_MOVED)
        apply_move(span, old);
    else if (span->run->flags & RUN_ANONYMOUS)
        anonymous_pages_apply(span, old);
    else
        apply_objects_page(span, old);
}

static void apply_in_object(struct page_span *span, struct page_state old)
{
    const struct pages_event *event = span->event;

    if (event->what == PAGES_REMOVED || span->run->node == WIRE_NO_NODE)
        remove_pages(span, old, span->run->flags & RUN_SWAPPED);
    else if (event->what == PAGES_FILLED && span->run->flags & RUN_SWAPPED)
        arrive_from_swap(span, old, 0);
    else if (event->what == PAGES_FILLED)
        arrive_allocated(span, 0);
    else if (span_is_known(span, old))
        return;
    else if (event->reason == REASON_NONE)
        arrive_replaced(span, old, ARRIVED_COLLAPSED);
    else
        arrive_moved(span, old);
}

/* Cuts [span->first, end) into spans whose pages had one state. */
static void apply_spans(struct page_span *span, uint64_t end)
{
    struct page_state old;

    for (; span->first < end; span->first = span->end) {
        span->end = page_tree_run(span->tree, span->first, end, &old);
        /* Entering the span may drop the last page with the old history. */
        RETAIN(old.origin);
        if (span->area)
            apply_in_space(span, old);
        else
            apply_in_object(span, old);
        span_tell_change(span, old);
        origin_release(old.origin);
    }
}

static bool is_known_already(struct page_tree *tree, const struct page_run *run)
{
    uint64_t end = run->page + run->count;
    struct page_state state;

    /* This keeps the leaf at hand for the next run. */
    page_tree_reach_own_leaf(tree, run->page);
    return page_tree_run(tree, run->page, end, &state) == end && run_is_known(run, state);
}

/* Skips the runs that are a period after one that is known, and like it. */
static const struct page_run *skip_repeats(const struct page_run *run, const struct page_run *end,
                                           ptrdiff_t period, uint64_t leaf_end)
{
    while (run < end && run->page < leaf_end && run->page == run[-period].page + (uint64_t)period &&
           run_shape(run) == run_shape(&run[-period]))
        run++;
    return run;
}

/* The same for the single pages of an interleave, a leaf at a time. Returns the first other run. */
static const struct page_run *skip_known_pages(const struct page_tree *tree,
                                               const struct page_run *run,
                                               const struct page_run *end)
{
    const struct leaf *leaf = run < end ? page_tree_leaf_at_hand(tree, run->page) : NULL;
    uint64_t first = leaf ? run->page & -(uint64_t)LEAF_PAGES : 0;
    uint64_t known_shapes[16] = {0};
    const struct page_run *start = run;
    ptrdiff_t period = leaf && leaf->periodic ? leaf->covered << leaf->granule : -1;

    for (; leaf && run < end && run->page - first < LEAF_PAGES && run->count == 1; run++) {
        if (run - start == period) {
            const struct page_run *other = skip_repeats(run, end, period, first + LEAF_PAGES);

            if (other > run)
                return other;
        }
        unsigned index = leaf_index_of(leaf, (unsigned)(run->page - first));

        if (index < ARRAY_SIZE(known_shapes) && known_shapes[index] == run_shape(run))
            continue;
        if (!run_is_known(run, leaf->palette[index]))
            break;
        if (index < ARRAY_SIZE(known_shapes))
            known_shapes[index] = run_shape(run);
    }
    return run;
}

/* A reading of page tables mostly repeats what faults have told. */
static const struct page_run *next_news(const struct page_span *span, const struct page_run *run,
                                        const struct page_run *end)
{
    if (span->event->what != PAGES_FOUND)
        return run;
    while (run < end && is_known_already(span->tree, run))
        run = skip_known_pages(span->tree, run + 1, end);
    return run;
}

static bool is_described(const struct pages_event *event)
{
    return !(event->vma.flags & VMA_UNDESCRIBED);
}

static void apply_run_in_space(struct page_span *span)
{
    struct model *model = span->model;
    const struct vma_facts *vma = &span->event->vma;
    uint64_t run_end = MIN(span->run->page + span->run->count, model_page(model, vma->end));

    span->first = MAX(span->run->page, model_page(model, vma->start));
    if (span->first < run_end && span->run->node != WIRE_NO_NODE && is_described(span->event))
        areas_learn(model, span->space, vma, model_bytes(model, span->first),
                    model_bytes(model, run_end));
    while (span->first < run_end) {
        uint64_t address = model_bytes(model, span->first);
        struct area *area = area_at(span->space, address);

        if (!area)
            area = area_from(span->space, address);
        if (!area || model_page(model, area->start) >= run_end)
            return;
        uint64_t end = MIN(run_end, model_page(model, area->end));

        span->first = MAX(span->first, model_page(model, area->start));
        if (end <= span->first)
            return;
        /* Device memory has entries that only look like pages. */
        if (!is_described(span->event) && area->flags & VMA_SPECIAL) {
            span->first = end;
            continue;
        }
        /* The stack comes before the first mention of an area that no mmap() made. */
        if (!area->touch_site && span->task->space == span->space &&
            span->task->touch_address - area->start < area->end - area->start)
            area->touch_site = span->task->touch_site;
        span->area = area;
        span->object = area->object;
        span->range = area_policy_at(model, area, span->first, &end);
        apply_spans(span, end);
    }
}

static void apply_run_in_object(struct page_span *span)
{
    uint64_t run_end = span->run->page + span->run->count;

    for (span->first = span->run->page; span->first < run_end;) {
        uint64_t end = run_end;

        span->range = object_policy_at(span->object, span->first, &end);
        apply_spans(span, end);
    }
}

/* A batch about a mapping without a policy shows that the kernel holds none. */
static void check_no_policy(struct model *model, struct space *space,
                            const struct pages_event *event)
{
    const struct area *area = area_at(space, model_bytes(model, event->runs[0].page));

    /* A reading at a system call's entry holds no lock, and can meet another thread's mbind. */
    if (!area || !area->policy || event->vma.flags & VMA_HAS_POLICY || !is_described(event) ||
        (event->what == PAGES_FOUND && model->hooks == HOOKS_FENTRY))
        return;
    struct observed_policy none = {
        .start = area->start, .end = area->end, .policy = POLICY_DEFAULT};
    const struct task *caller = call_in_flight(space, area->start, area->end);

    none.start = MAX(none.start, event->vma.start);
    none.end = MIN(none.end, event->vma.end);
    /* The tracepoint set reads a mapping once for many pages, and without its lock. */
    cross_check_addresses(model, space, &none,
                          caller || model->hooks == HOOKS_TRACEPOINT ? TRUST_KERNEL : TRUST_ENGINE,
                          caller);
}

/* Returns whether the event is worth applying. */
static bool tell_scan(struct model *model, const struct pages_event *event)
{
    struct space *space = event->what < PAGES_FILLED ? space_find(model, event->head.space) : NULL;

    if (!space || space->scan != SCAN_REPAIRING)
        return !space || space->scan != SCAN_REDUNDANT || event->what != PAGES_PRESENT;
    if (is_described(event))
        repair_confirm_mapping(model, space, event->vma.start, event->vma.end);
    for (const struct page_run *run = event->runs; run < event->runs + event->run_count; run++)
        repair_confirm_pages(space, run->page, run->page + run->count);
    return true;
}

/* When tasks take turns, each of a scattered batch's pages would wait for memory three times. */
static void prefetch_leaves(const struct page_tree *tree, const struct page_run *runs, size_t count)
{
    const struct leaf *leaves[WIRE_BATCH_RUNS];

    if (count < FEWEST_RUNS_TO_PREFETCH || runs[count - 1].page - runs[0].page < LEAF_PAGES)
        return;
    for (size_t i = 0; i < count; i++) {
        leaves[i] = page_tree_leaf(tree, runs[i].page);
        __builtin_prefetch(leaves[i], 1);
    }
    for (size_t i = 0; i < count; i++)
        if (leaves[i])
            leaf_prefetch(leaves[i], runs[i].page % LEAF_PAGES);
}

void pages_apply(struct model *model, const struct pages_event *event)
{
    if (model->marked_scans && !tell_scan(model, event))
        return;
    const struct page_run *end = event->runs + event->run_count;
    const struct page_run *rest = fast_path_resume(model, event);

    if (rest == end)
        return;
    struct page_span span = {
        .model = model, .event = event, .task = task_get(model, event->head.task)};
    bool of_object = event->what >= PAGES_FILLED;

    fast_path_forget_if_stale(model, span.task);
    if (of_object) {
        span.object = object_get(model, &event->vma.object, event->vma.flags);
        span.tree = &span.object->pages;
        if (event->what == PAGES_FILLED)
            span.task->last_fill = event->reason == REASON_NONE ? model->now : 0;
        if (event->what == PAGES_REMOVED)
            span.task->last_evicted = event->vma.object;
    } else {
        span.space = space_find(model, event->head.space);
        if (!span.space && !damage_until(&model->damage, loss_key_of_space(event->head.space)))
            return;
        span.space = space_get(model, event->head.space);
        span.tree = &span.space->pages;
        check_no_policy(model, span.space, event);
        if (model->last_to_place != event->head.task)
            prefetch_leaves(span.tree, rest, (size_t)(end - rest));
    }
    model->last_to_place = event->head.task;
    task_seen_on(model, span.task, event->head.cpu_node);
    for (; (span.run = next_news(&span, rest, end)) < end;
         rest = fast_path_apply(model, span.run + 1, end)) {
        if (of_object)
            apply_run_in_object(&span);
        else
            apply_run_in_space(&span);
    }
    origin_release(span.recent);
}

void pages_discard(struct model *model, struct space *space, const struct range_event *event)
{
    uint64_t page = model_page(model, event->start), end = model_page(model, event->end);
    struct page_state state;

    if (!(event->flags & RANGE_KEEPS_COPIES)) {
        page_tree_clear(&space->pages, page, end);
        return;
    }
    for (uint64_t next; page < end; page = next) {
        next = page_tree_run(&space->pages, page, end, &state);
        if (state.origin && !page_is_anonymous(state))
            page_tree_clear(&space->pages, page, next);
    }
}

/* The kernel does not count hugetlb pages as it takes them out, so their going is not heard. */
static bool may_have_had_pages(const struct model *model, struct space *space, uint64_t start,
                               uint64_t end)
{
    struct page_state state;

    for (struct area *area = area_from(space, start); area && area->start < end;
         area = area_next(area))
        if (area->flags & VMA_HUGETLB)
            return true;
    for (uint64_t page = model_page(model, start); page < model_page(model, end);) {
        page = page_tree_run(&space->pages, page, model_page(model, end), &state);
        if (page_is_resident(state))
            return true;
    }
    return false;
}

void pages_note_unread(struct model *model, struct space *space, const struct range_event *event)
{
    model->unread_ranges += !(event->flags & RANGE_TORN_DOWN) ||
                            may_have_had_pages(model, space, event->start, event->end);
}
