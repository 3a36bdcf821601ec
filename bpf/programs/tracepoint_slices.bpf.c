/* The tracepoint set: the rest of the readings that were too long for one hook. */
#include "lib/hook.h"
#include "lib/slices.h"

INLINE void read_at_space_end(__u64 mm)
{
    struct space *space = find_space(mm);
    __u32 reader = space && is_unfinished(&space->at_end) ? space->last_reader : 0;
    struct task_state *self = reader ? enter_space(mm) : NULL;

    if (!self)
        return;
    __u32 own_id = self->id;

    self->id = reader;
    read_ahead_of_teardown(self, &space->at_end, WALK_BY_PROXY);
    self->id = own_id;
}

/* The kernel asks for a longer gap than the mapping needs if it means to align it to huge pages. */
INLINE void tell_new_mapping(struct task_state *self)
{
    struct sliced_call *call = &self->sliced;
    __u64 gap = call->behind.next, length = call->new_length;
    __u64 vma = gap ? vma_at(self, gap + length - 1) : 0;
    __u64 start = MAX(gap, READ(vm_area_struct, vma, vm_start));

    /* Another thread's new mapping may have filled the padding, and merged with this one. */
    if (call->new_padding && !READ_POINTER(vm_area_struct, vma, vm_file))
        start = (start + call->new_padding - 1) & -call->new_padding;
    call->new_length = 0;
    if (!vma || start + length > READ(vm_area_struct, vma, vm_end))
        return;
    emit_new_mapping(self, start, length);
    call->told_start = start;
    call->behind = (struct remainder){start, start + length, 0};
}

INLINE void read_behind_filling(struct task_state *self)
{
    struct sliced_call *call = &self->sliced;

    if (call->new_length)
        tell_new_mapping(self);
    if (!is_unfinished(&call->behind) || call->pause--)
        return;
    self->walk.manner = WALK_TO_FIRST_HOLE;
    self->walk.extra_flags = RUN_CPU_UNSURE;
    read_slice(self, &call->behind, PAGES_POPULATED, settings.walk_limit / 2);
    call->pause = self->walk.work_left < MAPPING_WORK ? 0 : PAGES_BETWEEN_SLICES;
}

INLINE void go_on_with_call(struct task_state *self)
{
    struct sliced_call *call = &self->sliced;

    /* What is mapped over goes under the write lock, and what comes after that is new. */
    if (call->fate == FATE_MAPPED_OVER && !mmap_is_write_locked(self->context.mm))
        stop_reading_ahead(self);
    if (!is_unfinished(&call->ahead)) {
        if (!mmap_is_write_locked(self->context.mm))
            read_behind_filling(self);
    } else if (call->fate == FATE_FILLED) {
        read_slice(self, &call->ahead, PAGES_FOUND, settings.walk_limit / 2);
    } else {
        disturb_scan(self->context.mm, call->start, call->ahead.end);
        read_ahead_of_teardown(self, &call->ahead, WALK_UNDESCRIBED);
    }
}

/* Every fault on the machine comes this way. */
ON_TRACEPOINT(on_pages_counted, POINT_PAGES_COUNTED, "rss_stat", struct mm_struct *memory)
{
    __u64 mm = as_number(memory);

    if (!may_be_traced(mm))
        return 0;
    if (!READ(mm_struct, mm, mm_users.counter)) {
        read_at_space_end(mm);
        return 0;
    }
    struct task_state *self = may_have_sliced_call(mm) ? enter_own_space() : NULL;

    if (self && self->context.mm == mm && self->sliced.is_open)
        go_on_with_call(self);
    return 0;
}

ON_TRACEPOINT(on_gap_found, POINT_GAP_FOUND, "vm_unmapped_area", unsigned long address,
              struct vm_unmapped_area_info *search)
{
    struct task_state *self = may_have_sliced_call(current_mm()) ? enter_own_space() : NULL;

    if (!self || !self->sliced.is_open || !self->sliced.new_length || is_error(address))
        return 0;
    self->sliced.behind.next = address;
    self->sliced.new_padding = BPF_CORE_READ(search, length) - self->sliced.new_length;
    return 0;
}
