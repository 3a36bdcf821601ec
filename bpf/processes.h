/* Which tasks and address spaces are traced: fork, exec and exit. Both hook sets use these. */
#ifndef NUMATRACE_BPF_PROCESSES_H
#define NUMATRACE_BPF_PROCESSES_H

#include "scope.h"
#include "walk.h"

/* Starts to trace an address space. Returns its id, or 0 if the map is full. */
GLOBAL __u32 add_space(__u64 mm, __u32 needs_scan)
{
    struct space space = {.id = new_id(), .needs_scan = needs_scan};

    if (!bpf_map_update_elem(&spaces, &mm, &space, BPF_NOEXIST)) {
        __sync_fetch_and_add(&spaces_at_gate[gate_of(mm)], 1);
        return space.id;
    }
    __u32 existing = space_id(mm);

    if (!existing)
        count_loss(1);
    return existing;
}

INLINE void remove_space(__u64 mm)
{
    if (may_be_traced(mm) && !bpf_map_delete_elem(&spaces, &mm)) {
        __sync_fetch_and_add(&spaces_at_gate[gate_of(mm)], -1);
        end_batches(mm);
    }
}

struct inheritance {
    struct task_state *self;
    __u64 address;
    __u64 bare_from; /* where the current stretch of mappings without page tables began */
    __u64 has_holes;
};

static long compare_one_mapping(__u32 step UNUSED, struct inheritance *heir)
{
    struct task_state *self = heir->self;
    __u64 vma = next_vma(self, heir->address);
    __u64 start = vma ? READ(vm_area_struct, vma, vm_start) : HIGHEST_ADDRESS;
    __u64 end = READ(vm_area_struct, vma, vm_end);

    if (heir->has_holes && start > heir->address)
        send_range(self, EVENT_INHERIT, heir->address, start, INHERITED_NOTHING);
    /* Fork copies page tables only where there may be anonymous pages. */
    if (!vma || READ_POINTER(vm_area_struct, vma, anon_vma)) {
        if (heir->bare_from < heir->address)
            send_range(self, EVENT_INHERIT, heir->bare_from, heir->address, INHERITED_NO_PAGES);
        heir->bare_from = end;
    }
    heir->address = end;
    return !vma;
}

/* The child has not run yet, so its mappings hold still. */
INLINE void state_inheritance(struct task_state *self, __u64 parent_mm, __u64 mm, __u32 space)
{
    struct inheritance heir = {
        .self = self,
        .address = first_value(0),
        .bare_from = first_value(0),
        .has_holes = READ(mm_struct, mm, map_count) != READ(mm_struct, parent_mm, map_count),
    };

    self->subject.mm = mm;
    self->subject.space = space;
    bpf_loop(MAX_LOOP_STEPS, compare_one_mapping, &heir, 0);
}

SEC("tp_btf/sched_process_fork")
int on_fork(__u64 *ctx)
{
    struct task_struct *parent = (void *)ctx[0], *child = (void *)ctx[1];
    struct task_state *self = known_state(parent);

    if (!self || !self->traced)
        return 0;
    struct task_state *offspring = needed_state(child);
    __u64 parent_mm = TASK_POINTER(parent, mm), mm = TASK_POINTER(child, mm);

    if (!offspring)
        return 0;
    offspring->traced = true;
    announce_task(self);
    struct space *origin = find_space(parent_mm);
    __u32 space = mm == parent_mm ? space_id(mm) : add_space(mm, !origin || origin->needs_scan);
    struct fork_event *event = begin_event(self, EVENT_FORK, sizeof(*event), space);

    if (event) {
        event->head.task = offspring->id;
        event->parent_task = self->id;
        event->parent_space = space_id(parent_mm);
        send_event(event);
    }
    if (mm != parent_mm) {
        end_batches(parent_mm);
        state_inheritance(self, parent_mm, mm, space);
    }
    if (send_task(self, as_number(child), offspring->id, TASK_TRACED))
        offspring->announced = task_fingerprint(child);
    offspring->last_time = self->last_time;
    return 0;
}

SEC("raw_tp/sched_process_exec")
int on_exec(void *ctx UNUSED)
{
    struct task_state *self = known_state(bpf_get_current_task_btf());
    bool was_traced = self && self->traced;
    bool traced = scope_is_standing() ? in_standing_scope(bpf_get_current_task()) : was_traced;

    if (self)
        self->own_mm = 0;
    /* It has left the cgroup. */
    if (self && was_traced && !traced) {
        send_bare(self, EVENT_EXIT, 0);
        self->traced = self->announced = 0;
    }
    if (!traced || !add_space(current_mm(), false))
        return 0;
    self = enter_space(current_mm());
    if (!self)
        return 0;
    self->traced = true;
    self->fault.address = 0;
    self->announced = 0;
    send_bare(self, EVENT_EXEC, self->subject.space);
    announce_task(self);
    announce_program(self);
    /* Exec itself has touched the stack and the program's data, perhaps on another CPU. */
    self->walk.extra_flags = RUN_CPU_UNSURE;
    sweep(self, 0, HIGHEST_ADDRESS, PAGES_POPULATED);
    return 0;
}

SEC("raw_tp/sched_process_exit")
int on_exit(void *ctx UNUSED)
{
    struct task_struct *task = bpf_get_current_task_btf();
    struct task_state *self = known_state(task);

    if (!self || !self->id)
        return 0;
    if (self->traced)
        announce_task(self);
    send_bare(self, EVENT_EXIT, 0);
    return 0;
}

SEC("raw_tp/exit_mmap")
int on_space_end(__u64 *ctx)
{
    __u64 mm = ctx[0];
    struct task_state *self = enter_space(mm);

    if (self)
        send_bare(self, EVENT_SPACE_END, self->subject.space);
    remove_space(mm);
    return 0;
}

#endif
