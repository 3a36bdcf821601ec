/*
 * A hook reads only so much of the page tables at once. The kernel calls another hook whenever it
 * counts a process's pages up or down: for each page that it adds, and for each table that it
 * empties, from low addresses to high. That hook reads the rest of a long range in slices, ahead of
 * a teardown and behind a system call that fills it.
 */
#ifndef NUMATRACE_BPF_SLICES_H
#define NUMATRACE_BPF_SLICES_H

#include "walk.h"

/* In space.last_reader, above the task's id. */
#define READER_HAS_EXITED (1ULL << 32)
/* A call that fills a range is followed at every so many pages. */
#define PAGES_BETWEEN_SLICES 64

/* What becomes of a range that is being read, which decides what becomes of the unread rest. */
enum fate {
    FATE_KEPT,
    FATE_BOUND,
    FATE_FILLED,
    FATE_UNMAPPED,
    FATE_CUT_OFF, /* by mremap() */
    FATE_MAPPED_OVER,
    FATE_REPLACED_BY_EXEC,
    FATE_LEFT_AT_EXIT,
    /* These two have happened already. */
    FATE_CHANGED,
    FATE_DISCARDED,
};

INLINE bool is_unfinished(const struct remainder *rest)
{
    return rest->next < rest->end;
}

INLINE bool may_have_sliced_call(__u64 mm)
{
    return buckets[bucket_of(mm)].sliced_calls;
}

INLINE void read_slice(struct task_state *self, struct remainder *rest, __u32 what, __u32 work)
{
    self->walk.last_resident = rest->witness;
    rest->next = walk_slice(self, rest->next, rest->end, what, work);
    rest->witness = self->walk.last_resident;
    self->walk.manner = 0;
}

/* An exec may fail. So this reads only what a teardown would take first, and a witness beyond. */
INLINE void read_first_pages(struct task_state *self, struct remainder *rest)
{
    for (int i = 0; i < 2; i++) {
        self->walk.manner = WALK_TO_FIRST_PAGES;
        read_slice(self, rest, PAGES_FOUND, settings.walk_limit / 2);
    }
}

/* While the witness is there, the teardown has not passed it. */
INLINE void read_ahead_of_teardown(struct task_state *self, struct remainder *rest, __u8 manner)
{
    struct walk *walk = &self->walk;

    start_lookups(&walk->lookup, READ_POINTER(mm_struct, self->context.mm, pgd));
    look_up_address(&walk->lookup, rest->witness);
    walk->manner = manner |
                   (rest->witness && walk->lookup.state == ENTRY_PRESENT ? 0 : WALK_OVERTAKEN) |
                   (teardowns_under_way(self->context.mm) > 1 ? WALK_RACED : 0);
    /* The least that stays ahead is one table's worth. */
    read_slice(self, rest, PAGES_FOUND,
               ring_is_filling() ? 2 * MAPPING_WORK + (ENTRY_WORK << table_bits())
                                 : settings.walk_limit / 2);
}

INLINE void open_sliced_call(struct task_state *self)
{
    if (self->sliced.is_open)
        return;
    self->sliced = (struct sliced_call){.is_open = true};
    __sync_fetch_and_add(&buckets[bucket_of(self->context.mm)].sliced_calls, 1);
}

INLINE void leave_to_space_end(struct task_state *self, const struct remainder *rest, __u32 fate)
{
    struct space *space = find_space(self->context.mm);

    if (!space || (fate == FATE_REPLACED_BY_EXEC && space->read_for_exit))
        return;
    space->at_end = *rest;
    space->last_reader = is_unfinished(rest) ? self->id : 0;
}

/* Sees to what a hook's reading from `start` has left. Returns whether the task reads on. */
GLOBAL int put_off(struct task_state *self, __u64 start, struct remainder *rest, __u32 fate)
{
    if (!self || !rest)
        return false;
    if (fate == FATE_REPLACED_BY_EXEC || fate == FATE_LEFT_AT_EXIT) {
        leave_to_space_end(self, rest, fate);
        return false;
    }
    if (!is_unfinished(rest) || fate == FATE_KEPT)
        return false;
    if (fate == FATE_BOUND) {
        self->call_is_unread = true;
        return false;
    }
    if (fate == FATE_DISCARDED)
        emit_range(self, EVENT_DISCARD, rest->next, rest->end, 0);
    /* Other threads may have touched discarded pages again. */
    if (fate == FATE_CHANGED ||
        (fate == FATE_DISCARDED && READ(mm_struct, self->context.mm, mm_users.counter) > 1))
        ask_for_rereading(self);
    if (fate >= FATE_CHANGED)
        return false;
    /* An mremap() can have two long ranges. */
    if (self->sliced.is_open) {
        emit_range(self, EVENT_UNREAD, rest->next, rest->end, 0);
        return false;
    }
    open_sliced_call(self);
    self->sliced.ahead = *rest;
    self->sliced.start = start;
    self->sliced.fate = fate;
    if (fate == FATE_UNMAPPED)
        emit_range(self, EVENT_REMAP_BEGIN, start, rest->end, 0);
    return true;
}

INLINE bool fills_more_than_a_slice(__u64 length)
{
    return settings.reads_in_slices &&
           length >> page_shift() > settings.walk_limit / (2 * ENTRY_WORK);
}

INLINE void follow_filling(struct task_state *self, __u64 start, __u64 end)
{
    if (start >= end || end > HIGHEST_ADDRESS || !fills_more_than_a_slice(end - start))
        return;
    open_sliced_call(self);
    self->sliced.behind = (struct remainder){start, end, 0};
}

/* Where the mapping lies is settled when its first page is counted. */
INLINE void follow_new_mapping(struct task_state *self, __u64 hint, __u64 length)
{
    if (length >= HIGHEST_ADDRESS || !fills_more_than_a_slice(length))
        return;
    open_sliced_call(self);
    self->sliced.behind.next = hint & -page_size();
    self->sliced.new_length = page_round_up(length);
}

INLINE bool new_mapping_was_told(struct task_state *self, __u64 start)
{
    if (self->sliced.told_start && self->sliced.told_start != start) {
        lose_in_memory(LOSS_HOOK_SKIPPED, self->context.mm);
        self->sliced.behind.end = 0;
    }
    return self->sliced.told_start == start && start;
}

INLINE void stop_reading_ahead(struct task_state *self)
{
    struct remainder *rest = &self->sliced.ahead;

    if (is_unfinished(rest) && self->sliced.fate != FATE_FILLED)
        emit_range(self, EVENT_UNREAD, rest->next, rest->end, RANGE_TORN_DOWN);
    rest->next = rest->end;
}

GLOBAL int close_sliced_call(struct task_state *self, __u32 has_succeeded)
{
    if (!self)
        return 0;
    struct sliced_call *call = &self->sliced;

    call->is_open = false;
    __sync_fetch_and_add(&buckets[bucket_of(self->context.mm)].sliced_calls, -1);
    /* Its range may hold pages that are not the call's work, so the collector reads it. */
    if (call->fate == FATE_FILLED && is_unfinished(&call->ahead)) {
        call->behind.next = MAX(call->behind.next, call->behind.end);
        ask_for_rereading(self);
    }
    if (has_succeeded)
        stop_reading_ahead(self);
    if (call->fate != FATE_UNMAPPED)
        return 0;
    if (has_succeeded)
        emit_range(self, EVENT_UNMAP, call->start, call->ahead.end, 0);
    return emit_bare(self, EVENT_REMAP_END, self->context.space);
}

/*
 * The slices that are yet to come name the task that began the reading, and its policy is what they
 * are held to. So the news of its exit waits for the end of its address space.
 */
INLINE bool put_off_exit(struct task_state *self)
{
    struct space *space = settings.reads_in_slices ? find_space(self->own_mm) : NULL;

    if (!space || space->last_reader != self->id)
        return false;
    bool waits = space->read_for_exit;

    return __sync_val_compare_and_swap(&space->last_reader, self->id,
                                       waits ? self->id | READER_HAS_EXITED : 0) == self->id &&
           waits;
}

INLINE void finish_last_reading(struct task_state *self)
{
    struct space *space = settings.reads_in_slices ? find_space(self->context.mm) : NULL;

    if (!space)
        return;
    __u64 reader = __sync_lock_test_and_set(&space->last_reader, 0);
    __u32 own_id = self->id;

    if (is_unfinished(&space->at_end))
        emit_range(self, EVENT_UNREAD, space->at_end.next, space->at_end.end, RANGE_TORN_DOWN);
    if (!(reader & READER_HAS_EXITED))
        return;
    self->id = (__u32)reader;
    emit_bare(self, EVENT_EXIT, 0);
    self->id = own_id;
}

#endif
