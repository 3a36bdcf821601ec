/* Emits what the page tables hold in a range. */
#ifndef NUMATRACE_BPF_WALK_H
#define NUMATRACE_BPF_WALK_H

#include "batch.h"

#define MAX_LOOP_STEPS (1 << 23)
#define LONGEST_RUN (1U << 22)
#define EMPTY_ENTRY_WORK 1
#define PLAIN_ENTRY_WORK (ENTRY_WORK / 2)
/* For finding and describing it. */
#define MAPPING_WORK (16 * ENTRY_WORK)
/* The verifier follows each round of that loop. */
#define ENTRIES_AT_ONCE 16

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
        return resident || walk->lookup.state == ENTRY_AWAY ||
               walk->lookup.state == ENTRY_MIGRATING;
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

/* Whether each entry of the table at hand can go into the batch as it is read. */
INLINE bool can_read_plainly(const struct task_state *self)
{
    const struct walk *walk = &self->walk;
    __u32 what = self->context.what;

    return walk->lookup.table && !walk->is_scan &&
           (what == PAGES_FOUND || what == PAGES_POPULATED || what == PAGES_FAULTED) &&
           walk->lookup.table_number == walk->address >> (page_shift() + table_bits()) &&
           !(self->context.facts.flags & VMA_HUGETLB) && !(walk->manner & WALK_TO_FIRST_PAGES);
}

INLINE __u8 flags_of_absence(const struct walk *walk)
{
    return walk->manner & (WALK_OVERTAKEN | WALK_RACED) ? RUN_OVERTAKEN : 0;
}

/* The other walks leave holes out, or expect them. */
INLINE bool takes_holes_for_news(const struct task_state *self)
{
    __u32 what = self->context.what;

    return what == PAGES_FOUND || what == PAGES_POPULATED || what == PAGES_COLLAPSED;
}

/* For an entry that maps no page. */
INLINE __u8 flags_of_entry(const struct task_state *self)
{
    const struct walk *walk = &self->walk;

    switch (walk->lookup.state) {
    case ENTRY_AWAY:
        return RUN_SWAPPED;
    case ENTRY_MIGRATING:
        /* The entry of a poisoned page looks the same. */
        return RUN_SWAPPED | (self->context.what == PAGES_RECLAIMED ? 0 : RUN_IN_TRANSIT);
    case ENTRY_LOCKED:
        return flags_of_absence(walk) | RUN_IN_TRANSIT;
    default:
        return flags_of_absence(walk);
    }
}

/* The first of some holes in a row stands for them all. Returns their kind. */
GLOBAL __u32 begin_holes(struct walk *walk, __u64 entry_place)
{
    if (!walk || walk->manner & WALK_TO_FIRST_HOLE)
        return NO_KIND;
    __u8 doubt = as_flag(may_be_refilled(entry_place)) ? RUN_IN_TRANSIT : 0;

    return run_kind(WIRE_NO_NODE, 0, flags_of_absence(walk) | doubt);
}

/* Reads on for as long as entries are empty or map ordinary small pages. Returns how many did. */
INLINE __u64 read_plain_entries(struct walk *walk, struct slot *slot, bool skips_holes)
{
    __u64 page = walk->address >> page_shift(), place = page & ((1ULL << table_bits()) - 1);
    __u64 most = MIN((walk->end >> page_shift()) - page, (1ULL << table_bits()) - place);
    __u64 entries = walk->lookup.table + place * sizeof(__u64), done = 0;
    /* NO_KIND leaves an entry that changes the walk's course to the full look. */
    __u32 extra = walk->manner & WALK_OVERTAKEN ? NO_KIND : run_kind(0, 0, walk->extra_flags);

    most = first_value(MIN(most, MIN(slot->room, WIRE_BATCH_RUNS - slot->batch.run_count)));
    extra = first_value(extra);
    walk->kind_of_holes = 0;
#pragma nounroll
    for (; done < ENTRIES_AT_ONCE && done != opaque(most); done++) {
        __u64 entry_place = entries + done * sizeof(__u64), entry = read_word(entry_place);

        if (!entry && skips_holes)
            continue;
        if (!entry && !walk->kind_of_holes)
            walk->kind_of_holes = begin_holes(walk, entry_place);
        __u32 kind = entry ? kind_of_small_page(entry) | extra : walk->kind_of_holes;

        if (kind == NO_KIND)
            break;
        if (entry) {
            walk->last_resident = (page + done) << page_shift();
            walk->work_left -= PLAIN_ENTRY_WORK - EMPTY_ENTRY_WORK;
            walk->kind_of_holes = 0;
        }
        batch_append(slot, page + done, 1, kind);
    }
    walk->address += done << page_shift();
    walk->work_left -= done * EMPTY_ENTRY_WORK;
    return done;
}

INLINE void note_resident(struct walk *walk, __u64 address)
{
    __u64 table_end = (address | ((page_size() << table_bits()) - 1)) + 1;

    if (walk->manner & WALK_TO_FIRST_PAGES)
        walk->range_end = walk->end = MIN(walk->end, table_end);
    walk->manner &= ~(WALK_TO_FIRST_PAGES | WALK_OVERTAKEN);
    walk->last_resident = address;
}

/* Reads an entry, or several plain ones. Returns whether the walk of this mapping is over. */
GLOBAL int walk_one_entry(struct task_state *self)
{
    struct slot *slot = cpu_slot(SLOT_WALK);

    if (!self || !slot)
        return true;
    struct walk *walk = &self->walk;
    __u64 address = walk->address;

    if (address >= walk->end || walk->work_left <= 0)
        return true;
    if (can_read_plainly(self) &&
        read_plain_entries(walk, slot, self->context.what == PAGES_FAULTED))
        return false;
    walk->work_left -= ENTRY_WORK;
    look_up_address(&walk->lookup, address);
    if (takes_holes_for_news(self))
        doubt_hole(&walk->lookup);
    bool is_hole = walk->lookup.state == ENTRY_EMPTY || walk->lookup.state == ENTRY_LOCKED;

    if (is_hole && walk->manner & WALK_TO_FIRST_HOLE) {
        walk->range_end = address;
        return true;
    }
    __u64 next = MIN((address | ((1ULL << walk->lookup.shift) - 1)) + 1, walk->end);
    struct page_run run = {
        .page = address >> page_shift(),
        .count = MIN((next - address) >> page_shift(), LONGEST_RUN),
        .node = WIRE_NO_NODE,
        .flags = flags_of_entry(self),
    };

    walk->address = address + ((__u64)run.count << page_shift());
    if (walk->lookup.state == ENTRY_PRESENT) {
        read_page(&walk->page, page_of_frame(walk->lookup.frame));
        if (walk->page.folio) {
            run.node = walk->page.node;
            run.order = walk->page.order;
            run.flags = walk->page.flags | walk->extra_flags;
            note_resident(walk, address);
        }
    }
    if (is_hole && self->context.facts.flags & VMA_HUGETLB && !walk->hugetlb_hole)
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

/* Puts the next mapping into the context. If there is none to walk now, moves on instead. */
INLINE bool find_mapping(struct task_state *self)
{
    struct walk *walk = &self->walk;
    struct vma_facts *facts = &self->context.facts;

    if (walk->manner & WALK_UNDESCRIBED) {
        forget_mapping(&self->context);
        facts->start = walk->address;
        facts->end = walk->range_end;
        facts->flags = VMA_UNDESCRIBED;
        return true;
    }
    __u64 vma = next_vma(self, walk->address);

    /* The tree changed underfoot. */
    if (!vma && self->last_in_slot < walk->range_end) {
        walk->address = MAX(walk->address, self->last_in_slot + 1);
        return false;
    }
    if (vma && !as_flag(read_vma(self, vma)))
        return false;
    if (!vma || facts->start >= walk->range_end) {
        walk->address = walk->range_end;
        return false;
    }
    /* Its holes will stay. */
    if (walk->manner & WALK_TO_FIRST_HOLE && !(READ(vm_area_struct, vma, vm_flags) & VM_ACCESS)) {
        walk->address = MIN(facts->end, walk->range_end);
        return false;
    }
    return true;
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

    if (!find_mapping(self))
        return 0;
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
GLOBAL __u64 walk_slice(struct task_state *self, __u64 start, __u64 end, __u32 what, __u32 work)
{
    if (!self)
        return end;
    struct walker walker = {self};

    self->context.what = what;
    self->walk.address = start & -page_size();
    self->walk.range_end = end;
    self->walk.work_left = work;
    bpf_loop(MAX_LOOP_STEPS, walk_next_mapping, &walker, 0);
    return self->walk.address;
}

/* The collector reads again the spaces that want it when this has risen. */
__u32 wishes_for_rereading;

INLINE void ask_for_rereading(struct task_state *self)
{
    struct space *space = find_space(self->context.mm);

    if (space && !__sync_lock_test_and_set(&space->wants_rereading, true))
        __sync_fetch_and_add(&wishes_for_rereading, 1);
}

/* The same on a traced task's time: what lies beyond the limit is left to the collector. */
GLOBAL int walk_range(struct task_state *self, __u64 start, __u64 end, __u32 what)
{
    __u64 reached = walk_slice(self, start, end, what, settings.walk_limit);

    if (self && reached < end) {
        emit_range(self, EVENT_UNREAD, reached, end, 0);
        ask_for_rereading(self);
    }
    return 0;
}

#endif
