/* What a call that was to move pages has left behind, and why. */
#ifndef NUMATRACE_BPF_UNMOVED_H
#define NUMATRACE_BPF_UNMOVED_H

#include "state.h"

/* The caller waits, so of more pages than this only evenly spaced ones are looked at. */
#define MOST_CHECKED_PAGES 8192
/* Fewer, as each of those misses the cache. */
#define MOST_SPACED_PAGES 2048
#define PIN_SAMPLES 16

INLINE __u64 stride_for(__u64 count)
{
    __u64 surplus = count > MOST_CHECKED_PAGES ? (count - 1) / MOST_SPACED_PAGES : 0;

    /* A power of two, which the edges of buffers tend to fall on. */
#pragma unroll
    for (int shift = 1; shift < 64; shift *= 2)
        surplus |= surplus >> shift;
    return surplus + 1;
}

/* Puts the page at an address of the context's space into walk.page. */
GLOBAL int find_page(struct task_state *self, __u64 address)
{
    if (!self)
        return false;
    struct walk *walk = &self->walk;

    look_up_address(&walk->lookup, address);
    if (walk->lookup.state != ENTRY_PRESENT)
        return false;
    read_page(&walk->page, page_of_frame(walk->lookup.frame));
    return walk->page.folio != 0;
}

struct move_checker {
    struct task_state *self;
};

/* Returns whether the range is done. */
GLOBAL int check_one_pin(struct task_state *self)
{
    if (!self)
        return true;
    struct move_check *check = &self->move_check;
    __u64 address = MIN(check->position, self->walk.end);
    bool is_done = address == self->walk.end;
    bool is_pinned = !is_done && find_page(self, address) &&
                     folio_is_pinned(self->walk.page.folio, self->walk.page.order);

    if (is_pinned && !check->last) {
        check->last = address;
    } else if (!is_pinned && check->last) {
        emit_range(self, EVENT_PINNED, check->last, address, 0);
        check->last = 0;
    }
    __u64 entry_end = (address | ((1ULL << self->walk.lookup.shift) - 1)) + 1;

    check->position = MAX(address + check->stride, entry_end);
    return is_done;
}

static long pin_step(__u32 step UNUSED, struct move_checker *checker)
{
    return as_flag(check_one_pin(checker->self));
}

/* Returns whether the page is pinned, and moves on unless it is. */
GLOBAL int sample_one_pin(struct task_state *self)
{
    if (!self || (find_page(self, self->move_check.position) &&
                  folio_is_pinned(self->walk.page.folio, self->walk.page.order)))
        return true;
    self->move_check.position += self->move_check.stride;
    return false;
}

static long sample_step(__u32 step UNUSED, struct move_checker *checker)
{
    return as_flag(sample_one_pin(checker->self));
}

/* Another process's pin shows in no counter, and neither does every one of the task's own. */
INLINE bool may_have_pins(struct move_checker *checker, __u64 start, __u64 pages)
{
    struct task_state *self = checker->self;
    struct move_check *check = &self->move_check;
    __u64 samples = MIN(pages, PIN_SAMPLES);

    if (check->had_failures || check->met_shared_mapping ||
        READ(mm_struct, self->context.mm, pinned_vm.counter))
        return true;
    check->stride = pages / samples << page_shift();
    check->position = start;
    bpf_loop(samples, sample_step, checker, 0);
    return check->position < start + samples * check->stride;
}

/* After mbind(). */
GLOBAL int emit_pinned_ranges(struct task_state *self, __u64 start, __u64 end)
{
    if (!self || start >= end || end > HIGHEST_ADDRESS)
        return 0;
    struct move_check *check = &self->move_check;
    struct move_checker checker = {self};
    __u64 pages = (end - start) >> page_shift();

    start_lookups(&self->walk.lookup, READ_POINTER(mm_struct, self->context.mm, pgd));
    if (!may_have_pins(&checker, start, pages))
        return 0;
    check->stride = stride_for(pages) << page_shift();
    check->position = start;
    check->last = 0;
    self->walk.end = end;
    bpf_loop(MOST_CHECKED_PAGES + 1, pin_step, &checker, 0);
    return 0;
}

/*
 * The first page of a huge one takes the rest along, and those may still get a status of failure.
 * So each of these two returns how many pages an entry has really left.
 */
INLINE __u64 left_by_page_tables(struct task_state *self, __u64 address, __s32 target)
{
    struct move_check *check = &self->move_check;
    const struct page_facts *page = &self->walk.page;

    if (!find_page(self, address) || (__s32)page->node == target || page->folio == check->last)
        return 0;
    check->last = page->folio;
    return MAX(check->stride, 1ULL << page->order);
}

INLINE __u64 left_by_status(struct move_check *check, __u64 address, __s32 status)
{
    return status == -ENOENT || status == -EFAULT ||
                   address >> (page_shift() + table_bits()) == check->last
               ? 0
               : check->stride;
}

/* Returns whether the list is done. */
GLOBAL int check_one_entry(struct task_state *self)
{
    if (!self)
        return true;
    struct move_check *check = &self->move_check;
    const __u64 *args = self->args;
    __u64 index = check->position, address;
    __s32 target, status = 0;

    check->position += check->stride;
    if (index >= args[1] ||
        bpf_probe_read_user(&address, sizeof(address), (void *)(args[2] + index * sizeof(address))))
        return true;
    if (check->has_statuses) {
        bpf_probe_read_user(&status, sizeof(status), (void *)(args[4] + index * sizeof(status)));
        if (status >= 0 && !check->is_own_memory)
            check->last = address >> (page_shift() + table_bits());
        if (status >= 0)
            return false;
    }
    if (bpf_probe_read_user(&target, sizeof(target), (void *)(args[3] + index * sizeof(target))))
        return true;
    __u64 left = check->is_own_memory ? left_by_page_tables(self, address, target)
                                      : left_by_status(check, address, status);

    if (!left)
        return false;
    if (!check->found.pages)
        check->found.first_address = address;
    check->found.pages += left;
    if (check->is_own_memory && folio_is_pinned(self->walk.page.folio, self->walk.page.order))
        check->found.pinned += left;
    else if (status == -EACCES)
        check->found.shared += left;
    else
        check->found.error = -status;
    return false;
}

static long entry_step(__u32 step UNUSED, struct move_checker *checker)
{
    return as_flag(check_one_entry(checker->self));
}

/* As the task itself knows it. */
INLINE __u32 own_tid(__u64 task)
{
    __u64 pid = READ_POINTER(task_struct, task, thread_pid);
    __u64 level = READ(pid, pid, level);

    return READ(upid, MEMBER(pid, pid, numbers) + level * bpf_core_type_size(struct upid), nr);
}

/* After move_pages(). The statuses are whole only if it returned 0. */
GLOBAL int emit_unmoved(struct task_state *self, __s64 result)
{
    if (!self || !self->args[3])
        return 0;
    struct move_check *check = &self->move_check;
    struct move_checker checker = {self};
    __u64 task = bpf_get_current_task();
    __u32 owner = self->args[0];

    check->has_statuses = !result;
    check->is_own_memory = !owner || owner == own_tid(task) ||
                           owner == own_tid(READ_POINTER(task_struct, task, group_leader));
    if (!check->has_statuses && !check->is_own_memory)
        return 0;
    __builtin_memset(&check->found, 0, sizeof(check->found));
    check->stride = stride_for(self->args[1]);
    check->position = check->last = 0;
    start_lookups(&self->walk.lookup, READ_POINTER(mm_struct, self->context.mm, pgd));
    bpf_loop(MOST_CHECKED_PAGES, entry_step, &checker, 0);
    if (!check->found.pages && !result)
        return 0;
    struct unmoved_event *event =
        reserve_event(self, EVENT_UNMOVED, sizeof(*event), self->context.space);

    if (event) {
        check->found.head = event->head;
        check->found.is_estimate = check->stride > 1;
        *event = check->found;
        submit_event(event);
    }
    return 0;
}

#endif
