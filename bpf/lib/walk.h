/* Emits what the page tables hold in a range. */
#ifndef NUMATRACE_BPF_WALK_H
#define NUMATRACE_BPF_WALK_H

#include "batch.h"

#define MAX_LOOP_STEPS (1 << 23)
#define LONGEST_RUN (1U << 22)
/* Finding and describing a mapping costs about as much as reading this many entries. */
#define MAPPING_WORK 16

struct walker {
    struct task_state *self;
};

/* Whether the walk's purpose includes the entry that was just read. */
INLINE bool worth_emitting(const struct task_state *self, bool resident)
{
    const struct walk *walk = &self->walk;

    switch (self->context.what) {
    case PAGES_FAULTED:
        return resident;
    case PAGES_PRESENT:
        /* An empty entry could only undo a fault that has been told and is about to fill it. */
        return resident || walk->lookup.state == ENTRY_AWAY;
    case PAGES_RECLAIMED:
        return !resident;
    case PAGES_MOVED:
        /* Splitting a huge page can swap its empty parts for the zero page. */
        return resident ? walk->page.folio == walk->only_folio
                        : walk->lookup.state == ENTRY_PRESENT;
    default:
        return true;
    }
}

/*
 * A batch is dated from its start, so a page placed since then would be found before its hook has
 * told how it came. That matters to a rereading, which goes by what the page was before.
 */
INLINE bool may_overtake_a_hook(const struct task_state *self, const struct slot *slot)
{
    return self->walk.is_guarded && self->context.what == PAGES_FOUND &&
           !settings.tracepoints_only && slot->space_epoch != epoch_at(slot->space_bucket);
}

/* Reads one entry. Returns whether the walk of this mapping is over. */
GLOBAL int walk_one_entry(struct task_state *self)
{
    struct slot *slot = cpu_slot(SLOT_WALK);

    if (!self || !slot)
        return true;
    struct walk *walk = &self->walk;
    __u64 address = walk->address;

    if (address >= walk->end || !walk->work_left)
        return true;
    walk->work_left--;
    look_up_address(&walk->lookup, address);
    __u64 next = MIN((address | ((1ULL << walk->lookup.shift) - 1)) + 1, walk->end);
    struct page_run run = {
        .page = address >> layout.page_shift,
        .count = MIN((next - address) >> layout.page_shift, LONGEST_RUN),
        .node = WIRE_NO_NODE,
        .flags = walk->lookup.state == ENTRY_AWAY ? RUN_SWAPPED : 0,
    };

    walk->address = address + ((__u64)run.count << layout.page_shift);
    if (walk->lookup.state == ENTRY_PRESENT) {
        read_page(&walk->page, page_of_frame(walk->lookup.frame));
        if (walk->page.folio) {
            run.node = walk->page.node;
            run.order = walk->page.order;
            run.flags = walk->page.flags | walk->extra_flags;
        }
    }
    if (walk->lookup.state == ENTRY_EMPTY && self->context.facts.flags & VMA_HUGETLB &&
        !walk->hugetlb_hole)
        walk->hugetlb_hole = address;
    /* Once the process has begun to exit, an entry shows the teardown and not what was left. */
    if (walk->is_scan && !READ(mm_struct, self->context.mm, mm_users.counter)) {
        walk->address = walk->range_end;
        return true;
    }
    bool is_wanted = worth_emitting(self, run.node != WIRE_NO_NODE);

    if (is_wanted && (!slot->room || slot->batch.run_count >= WIRE_BATCH_RUNS))
        restart_batch(self, slot);
    if (scan_is_stale(self) || may_overtake_a_hook(self, slot)) {
        walk->address = address;
        return true;
    }
    if (is_wanted)
        batch_add(slot, run);
    return false;
}

static long walk_step(__u32 step UNUSED, struct walker *walker)
{
    return as_flag(walk_one_entry(walker->self));
}

/* Walks the context's mapping from walk.address to walk.end, as far as walk.work_left allows. */
INLINE void walk_mapping(struct task_state *self)
{
    struct page_context *context = &self->context;
    struct walker walker = {self};
    struct slot *slot =
        context->facts.flags & VMA_SPECIAL ? NULL : claim_slot(SLOT_WALK, context->mm);

    if (!slot) {
        self->walk.address = self->walk.end;
        return;
    }
    struct batch_key key = {
        .task = self->id,
        .vma_or_object = context->vma,
        .extent = vma_extent(context->facts.start, context->facts.end),
        .circumstances = task_circumstances(bpf_get_current_task_btf(),
                                            context->what * REASON_END + context->reason) +
                         self->cpu_node_override,
    };

    if (!batch_continues(slot, &key)) {
        slot->key = key;
        context->address = self->walk.address;
        announce_context(self);
        restart_batch(self, slot);
    }
    start_lookups(&self->walk.lookup, READ_POINTER(mm_struct, context->mm, pgd));
    bpf_loop(MAX_LOOP_STEPS, walk_step, &walker, 0);
    release_slot(slot);
}

/* Walks part of a mapping that the caller holds. */
GLOBAL int walk_vma(struct task_state *self, __u64 vma, __u64 start, __u64 end, __u32 what)
{
    if (!self)
        return 0;
    read_vma(self, vma);
    self->context.what = what;
    self->walk.address = MAX(start, self->context.facts.start);
    self->walk.end = MIN(end, self->context.facts.end);
    self->walk.work_left = MAX_LOOP_STEPS;
    walk_mapping(self);
    return 0;
}

static long walk_next_mapping(__u32 step, struct walker *walker)
{
    struct task_state *self = walker->self;
    struct walk *walk = &self->walk;

    if (walk->address >= walk->range_end || walk->work_left < MAPPING_WORK)
        return 1;
    /* A scan has time, so it waits for the collector rather than fill the ring. */
    if (walk->is_scan && step && ring_is_filling())
        return 1;
    walk->work_left -= MAPPING_WORK;
    const struct vma_facts *facts = &self->context.facts;
    bool must_wait = walk->is_guarded && change_is_under_way(self->context.mm);
    __u64 vma = next_vma(self, walk->address);

    /* The tree changed underfoot. */
    if (!vma && self->last_in_slot < walk->range_end) {
        walk->address = MAX(walk->address, self->last_in_slot + 1);
        return 0;
    }
    if (vma)
        read_vma(self, vma);
    if (!vma || facts->start >= walk->range_end) {
        walk->address = walk->range_end;
        return 1;
    }
    walk->address = MAX(walk->address, facts->start);
    /* The next step looks the mapping up again, under the guard. */
    if (walk->is_guarded &&
        (must_wait || !guard_holds(self->context.mm, facts->start, facts->end))) {
        guard_range(self->context.mm, facts->start, facts->end);
        return 0;
    }
    if (walk->is_scan && self->context.what == PAGES_PRESENT && walk->address == facts->start) {
        watch_object(self);
        emit_mapping(self, 0, HIGHEST_ADDRESS, MAPPING_FOUND);
    }
    walk->end = MIN(walk->range_end, facts->end);
    walk_mapping(self);
    return 0;
}

/* Walks every mapping in a range until the work limit. Returns where it stopped. */
INLINE __u64 walk_slice(struct task_state *self, __u64 start, __u64 end, __u32 what, __u32 work,
                        bool is_scan)
{
    struct walker walker = {self};

    self->context.what = what;
    self->walk.address = start & -page_size();
    self->walk.range_end = end;
    self->walk.work_left = work;
    self->walk.is_scan = is_scan;
    bpf_loop(MAX_LOOP_STEPS, walk_next_mapping, &walker, 0);
    return self->walk.address;
}

/* The same on a traced task's time: what lies beyond the limit is reported as unread. */
GLOBAL int walk_range(struct task_state *self, __u64 start, __u64 end, __u32 what)
{
    if (!self)
        return 0;
    end = page_round_up(MIN(end, HIGHEST_ADDRESS));
    __u64 reached = walk_slice(self, start, end, what, settings.walk_limit, false);

    if (reached < end)
        emit_range(self, EVENT_UNREAD, reached, end, 0);
    return 0;
}

#endif
