#include "model/pages.h"

#include <sys/param.h>

#include "event/facts.h"
#include "model/areas.h"
#include "model/arrival.h"
#include "model/objects.h"
#include "model/routine.h"
#include "model/tasks.h"
#include "model/witness.h"

static bool is_anonymous_cell(struct cell cell)
{
    return cell.origin && cell.origin->story.flags & ORIGIN_ANONYMOUS;
}

static bool already_known(const struct piece *piece, struct cell old)
{
    return cell_is_resident(old) && old.node == piece->run->node &&
           is_anonymous_cell(old) == !!(piece->run->flags & RUN_ANONYMOUS);
}

/* A page in swap keeps its story, for when it comes back. */
static void remove_pages(struct piece *piece, struct cell old, bool to_swap)
{
    old.in_swap = true;
    ledger_set(piece->ledger, piece->first, piece->end, to_swap ? old : (struct cell){0});
}

static void take_absence(struct piece *piece, struct cell old)
{
    bool in_swap = piece->run->flags & RUN_SWAPPED;

    piece->space->has_swapped |= in_swap;
    if (old.origin)
        remove_pages(piece, old, in_swap && is_anonymous_cell(old));
    else if (in_swap)
        arrive_unseen_in_swap(piece);
    /* If no hook sees shared memory go to swap, this is how it would look. */
    if (old.origin && !is_anonymous_cell(old) && piece->event->what == PAGES_FOUND &&
        model_infers(piece->model, FACT_SHMEM_SWAP_OUT) && piece->object &&
        piece->object->kind == OBJECT_SHMEM) {
        struct piece inner = piece_in_object(piece);

        ledger_clear(inner.ledger, inner.first, inner.end);
    }
}

static void take_move(struct piece *piece, struct cell old)
{
    /* Unless a page's arrival can have been missed, it was just discarded. */
    if (already_known(piece, old) ||
        (!old.origin && model_is_told(piece->model, FACTS_OF_PAGES) && !piece->space->unscanned))
        return;
    if (piece->event->reason == REASON_NONE) {
        arrive_unseen(piece, old);
        return;
    }
    arrive_moved(piece, old);
    if (piece->object && !(piece->run->flags & RUN_ANONYMOUS)) {
        struct piece inner = piece_in_object(piece);
        struct cell birth = ledger_get(inner.ledger, inner.first);

        if (birth.origin && birth.node != piece->run->node)
            arrive_moved(&inner, birth);
        origin_release(inner.recent);
    }
}

/* A fault makes a huge page only where there was nothing, so this one came of a collapse. */
static bool took_small_pages_place(const struct piece *piece)
{
    unsigned order = piece->model->machine.pmd_order;
    uint64_t page = piece->first >> order << order, end = page + (UINT64_C(1) << order);
    struct cell cell;

    if (piece->run->order != order || piece->object || piece->event->what == PAGES_PRESENT)
        return false;
    while (page < end) {
        page = ledger_run(piece->ledger, page, end, &cell);
        if (cell_is_resident(cell) && cell.origin->story.order < order)
            return true;
    }
    return false;
}

/* An unguarded reading is dated from its start, so it can tell of a page before its hook does. */
static bool rereading_came_first(const struct piece *piece, struct cell old)
{
    return piece->model->unhooked & FACTS_OF_PAGES && already_known(piece, old) &&
           old.origin->story.arrival == ARRIVED_UNSEEN && old.origin->story.from_node != NO_NODE;
}

/* A migration maps its new page as a swap-in does, and swapoff makes one as an outsider does. */
static bool missing_hook_could_explain(const struct piece *piece, struct cell old)
{
    uint64_t unhooked = piece->model->unhooked;

    if (!cell_is_resident(old))
        return false;
    if (piece->event->what == PAGES_MAPPED)
        return unhooked & FACT_MIGRATION_REASON;
    return piece->event->what == PAGES_NEW &&
           (rereading_came_first(piece, old) ||
            (unhooked & FACT_RECLAIM && piece->task->space != piece->space));
}

static void take_allocated(struct piece *piece, uint16_t certainty, bool is_fresh)
{
    arrive_allocated(piece, certainty);
    if (is_fresh)
        routine_learn(piece);
}

static void take_anonymous(struct piece *piece, struct cell old)
{
    uint8_t what = piece->event->what, flags = piece->run->flags;
    bool was_guess = old.origin && old.origin->story.arrival == ARRIVED_UNSEEN;
    bool is_fresh = what == PAGES_NEW || flags & RUN_FRESH;
    uint16_t certainty = what == PAGES_NEW || what == PAGES_MAPPED ? 0 : ORIGIN_INFERRED;
    bool may_be_collapse = what != PAGES_NEW || piece->model->unhooked & FACT_COLLAPSE;

    if (!is_fresh && already_known(piece, old) && !(was_guess && what == PAGES_FAULTED))
        return;
    if (!is_anonymous_cell(old))
        old = (struct cell){0};
    /* Discarding part of a huge page first maps all of it again, in small pages. */
    if (what == PAGES_MAPPED && !old.origin && !piece->space->unscanned)
        return;
    if (what == PAGES_COLLAPSED || (may_be_collapse && took_small_pages_place(piece)))
        arrive_replaced(piece, old, ARRIVED_COLLAPSED);
    else if (flags & RUN_KSM && old.origin && !old.in_swap)
        arrive_replaced(piece, old, ARRIVED_MERGED);
    else if (what == PAGES_FOUND || what == PAGES_PRESENT || missing_hook_could_explain(piece, old))
        arrive_unseen(piece, old);
    else if ((old.in_swap && !(flags & RUN_FRESH)) || flags & RUN_SWAPPED || what == PAGES_MAPPED)
        arrive_from_swap(piece, old, certainty);
    else
        take_allocated(piece, certainty, is_fresh);
}

static void take_objects_page(struct piece *piece, struct cell old)
{
    uint8_t what = piece->event->what;
    bool may_be_stale = what == PAGES_MAPPED || what == PAGES_FAULTED;

    /* A private copy and the page behind it can be told in either order. */
    if (!piece->object || already_known(piece, old) || (may_be_stale && is_anonymous_cell(old)))
        return;
    arrive_mapped(piece);
}

static void take_in_space(struct piece *piece, struct cell old)
{
    if (piece->run->node == WIRE_NO_NODE)
        take_absence(piece, old);
    else if (piece->event->what == PAGES_MOVED)
        take_move(piece, old);
    else if (piece->run->flags & RUN_ANONYMOUS)
        take_anonymous(piece, old);
    else
        take_objects_page(piece, old);
}

static void take_in_object(struct piece *piece, struct cell old)
{
    const struct pages_event *event = piece->event;

    if (event->what == PAGES_REMOVED || piece->run->node == WIRE_NO_NODE)
        remove_pages(piece, old, piece->run->flags & RUN_SWAPPED);
    else if (event->what == PAGES_FILLED && piece->run->flags & RUN_SWAPPED)
        arrive_from_swap(piece, old, 0);
    else if (event->what == PAGES_FILLED)
        arrive_allocated(piece, 0);
    else if (already_known(piece, old))
        return;
    else if (event->reason == REASON_NONE)
        arrive_replaced(piece, old, ARRIVED_COLLAPSED);
    else
        arrive_moved(piece, old);
}

/* Cuts [piece->first, end) into stretches that the ledger knew alike. */
static void take_stretches(struct piece *piece, uint64_t end)
{
    struct cell old;

    for (; piece->first < end; piece->first = piece->end) {
        piece->end = ledger_run(piece->ledger, piece->first, end, &old);
        /* Entering the stretch may drop the last page with the old story. */
        RETAIN(old.origin);
        if (piece->area)
            take_in_space(piece, old);
        else
            take_in_object(piece, old);
        origin_release(old.origin);
    }
}

/* A reading of page tables mostly repeats what faults have told. */
static bool repeats_the_ledger(const struct piece *piece)
{
    uint64_t end = piece->run->page + piece->run->count;
    struct cell cell;

    if (piece->event->what != PAGES_FOUND)
        return false;
    /* This keeps the leaf at hand for the next run. */
    ledger_reach_own_leaf(piece->ledger, piece->run->page);
    return ledger_run(piece->ledger, piece->run->page, end, &cell) == end &&
           already_known(piece, cell);
}

static void take_run_in_space(struct piece *piece)
{
    struct model *model = piece->model;
    const struct vma_facts *vma = &piece->event->vma;
    uint64_t run_end = MIN(piece->run->page + piece->run->count, model_page(model, vma->end));

    piece->first = MAX(piece->run->page, model_page(model, vma->start));
    if (piece->first < run_end && piece->run->node != WIRE_NO_NODE)
        areas_learn(model, piece->space, vma, model_bytes(model, piece->first),
                    model_bytes(model, run_end));
    while (piece->first < run_end) {
        uint64_t address = model_bytes(model, piece->first);
        struct area *area = area_at(piece->space, address);

        if (!area)
            area = area_from(piece->space, address);
        if (!area || model_page(model, area->start) >= run_end)
            return;
        uint64_t end = MIN(run_end, model_page(model, area->end));

        piece->first = MAX(piece->first, model_page(model, area->start));
        if (end <= piece->first)
            return;
        /* The stack comes before the first mention of an area that no mmap() made. */
        if (!area->touch_site && piece->task->space == piece->space &&
            piece->task->touch_address - area->start < area->end - area->start)
            area->touch_site = piece->task->touch_site;
        piece->area = area;
        piece->object = area->object;
        piece->range = area_policy_at(model, area, piece->first, &end);
        take_stretches(piece, end);
    }
}

static void take_run_in_object(struct piece *piece)
{
    uint64_t run_end = piece->run->page + piece->run->count;

    for (piece->first = piece->run->page; piece->first < run_end;) {
        uint64_t end = run_end;

        piece->range = object_policy_at(piece->object, piece->first, &end);
        take_stretches(piece, end);
    }
}

/* A batch about a mapping without a policy is the witness of that. */
static void check_no_policy(struct model *model, struct space *space,
                            const struct pages_event *event)
{
    const struct area *area = area_at(space, model_bytes(model, event->runs[0].page));

    /* A reading at a system call's entry holds no lock, and can meet another thread's mbind. */
    if (!area || !area->policy || event->vma.flags & VMA_HAS_POLICY ||
        (event->what == PAGES_FOUND && model->hooks == HOOKS_FENTRY))
        return;
    struct witness none = {.start = area->start, .end = area->end, .policy = POLICY_DEFAULT};
    const struct task *caller = call_in_flight(space, area->start, area->end);

    none.start = MAX(none.start, event->vma.start);
    none.end = MIN(none.end, event->vma.end);
    /* The tracepoint set reads a mapping once for many pages, and without its lock. */
    witness_addresses(model, space, &none,
                      caller || model->hooks == HOOKS_TRACEPOINT ? TRUST_KERNEL : TRUST_ENGINE,
                      caller);
}

void pages_apply(struct model *model, const struct pages_event *event)
{
    const struct page_run *end = event->runs + event->run_count;
    const struct page_run *rest = routine_resume(model, event);

    if (rest == end)
        return;
    struct piece piece = {
        .model = model, .event = event, .task = task_get(model, event->head.task)};
    bool of_object = event->what >= PAGES_FILLED;

    if (of_object) {
        piece.object = object_get(model, &event->vma.object, event->vma.flags);
        piece.ledger = &piece.object->pages;
        if (event->what == PAGES_FILLED)
            piece.task->last_fill = event->reason == REASON_NONE ? model->now : 0;
    } else {
        piece.space = model_space(model, event->head.space);
        if (!piece.space && !model->lost_events)
            return;
        piece.space = space_get(model, event->head.space);
        piece.ledger = &piece.space->pages;
        check_no_policy(model, piece.space, event);
    }
    task_seen_on(model, piece.task, event->head.cpu_node);
    for (piece.run = rest; piece.run < end; piece.run = routine_take(model, piece.run + 1, end)) {
        if (of_object)
            take_run_in_object(&piece);
        else if (!repeats_the_ledger(&piece))
            take_run_in_space(&piece);
    }
    origin_release(piece.recent);
}

void pages_discard(struct model *model, struct space *space, const struct range_event *event)
{
    uint64_t page = model_page(model, event->start), end = model_page(model, event->end);
    struct cell cell;

    if (!(event->flags & RANGE_KEEPS_COPIES)) {
        ledger_clear(&space->pages, page, end);
        return;
    }
    for (uint64_t next; page < end; page = next) {
        next = ledger_run(&space->pages, page, end, &cell);
        if (cell.origin && !is_anonymous_cell(cell))
            ledger_clear(&space->pages, page, next);
    }
}

static bool may_be_shared(const struct story *story)
{
    return !(story->flags & ORIGIN_ANONYMOUS) || story->arrival == ARRIVED_MERGED ||
           story->arrival == ARRIVED_EARLIER || story->arrival == ARRIVED_UNSEEN ||
           (story->lineage && story->lineage->forked);
}

void pages_left_behind(struct model *model, struct task *task, const struct call_outcome *outcome,
                       bool moved_shared_too)
{
    struct ledger *ledger = &task->space->pages;
    uint64_t end = model_page(model, outcome->end);
    struct cell cell;

    if (nodemask_is_empty(&outcome->policy.nodes))
        return;
    for (uint64_t page = model_page(model, outcome->start), next; page < end; page = next) {
        next = ledger_run(ledger, page, end, &cell);
        if (!cell_is_resident(cell) || nodemask_has(&outcome->asked, cell.node) ||
            nodemask_has(&outcome->policy.nodes, cell.node))
            continue;
        struct story story = cell.origin->story;

        /* Moved by this very call, if not as far as it hoped. */
        if (story.flags & ORIGIN_BY_POLICY &&
            policy_equal(policy_of(story.governing), &outcome->policy))
            continue;
        /* Shared pages are skipped, and not counted as failures. */
        bool shared = !moved_shared_too && may_be_shared(&story) && !task->move_failures;

        story.arrival = shared ? ARRIVED_LEFT_SHARED : ARRIVED_LEFT_STUCK;
        story.flags &= (uint16_t)~ORIGIN_BY_POLICY;
        cell.origin = origin_intern(&model->origins, &story, cell.origin->time);
        ledger_set(ledger, page, next, cell);
        origin_release(cell.origin);
    }
}
