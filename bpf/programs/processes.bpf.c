/* Which tasks and address spaces are traced: fork, exec and exit. Both hook sets use these. */
#include "lib/hook.h"
#include "lib/scope.h"
#include "lib/slices.h"
#include "lib/spaces.h"

struct inheritance {
    struct task_state *self;
    __u64 address;
    __u64 bare_from; /* where the current stretch of mappings without page tables began */
    __u64 has_holes;
};

static long compare_one_mapping(__u32 step UNUSED, struct inheritance *child)
{
    struct task_state *self = child->self;
    __u64 vma = next_vma(self, child->address);
    __u64 start = vma ? READ(vm_area_struct, vma, vm_start) : HIGHEST_ADDRESS;
    __u64 end = READ(vm_area_struct, vma, vm_end);

    if (child->has_holes && start > child->address)
        emit_range(self, EVENT_INHERIT, child->address, start, INHERITED_NOTHING);
    /* Fork copies page tables only where there may be anonymous pages. */
    if (!vma || READ_POINTER(vm_area_struct, vma, anon_vma)) {
        if (child->bare_from < child->address)
            emit_range(self, EVENT_INHERIT, child->bare_from, child->address, INHERITED_NO_PAGES);
        child->bare_from = end;
    }
    child->address = end;
    return !vma;
}

/* The child has not run yet, so its mappings hold still. */
INLINE void emit_inheritance(struct task_state *self, __u64 parent_mm, __u64 mm, __u32 space)
{
    struct inheritance child = {
        .self = self,
        .address = first_value(0),
        .bare_from = first_value(0),
        .has_holes = READ(mm_struct, mm, map_count) != READ(mm_struct, parent_mm, map_count),
    };

    self->context.mm = mm;
    self->context.space = space;
    bpf_loop(MAX_LOOP_STEPS, compare_one_mapping, &child, 0);
}

/* A running task has entered the scope. It is traced from now on, and a scan reads the rest. */
GLOBAL int admit(__u64 task, __u64 found, __u64 lineage)
{
    if (!found || !scope_is_open || !can_be_adopted(task))
        return 0;
    meet_targets(found);
    adopt_space(task, lineage);
    __sync_fetch_and_add(&arrivals, 1);
    return 0;
}

ON_TYPED_TRACEPOINT(on_fork, POINT_FORK, "sched_process_fork", struct task_struct *parent,
                    struct task_struct *child)
{
    struct task_state *self = known_state(bpf_get_current_task_btf());

    /* clone3() can start a child in another cgroup, and no other tracepoint tells. */
    if (settings.follows_cgroups && cgroup_of(as_number(child)) != cgroup_of(as_number(parent)) &&
        (!self || !self->traced))
        return admit(as_number(child), cgroup_targets_of(as_number(child)), 0);
    /* It may have been admitted, and have done nothing since. */
    if ((!self || !self->traced) && scope_takes_newcomers() && (self = enter_own_space()))
        announce_task(self);
    if (!self || !self->traced)
        return 0;
    struct task_state *child_state = hook.is_kprobe ? NULL : needed_state(child);
    __u64 parent_mm = current_mm(), mm = READ_POINTER(task_struct, as_number(child), mm);

    if (!child_state && !hook.is_kprobe)
        return 0;
    __u32 id = child_state ? child_state->id : new_id();

    announce_task(self);
    __u32 space = mm == parent_mm ? space_id(mm) : add_space(mm, parent_mm, true, self->lineage);
    struct fork_event *event = reserve_event(self, EVENT_FORK, sizeof(*event), space);

    if (event) {
        event->head.task = id;
        event->parent_task = self->id;
        event->parent_space = space_id(parent_mm);
        submit_event(event);
    }
    if (mm != parent_mm) {
        end_batches(parent_mm);
        emit_inheritance(self, parent_mm, mm, space);
    }
    bool announced = emit_task(self, as_number(child), id, TASK_TRACED);

    if (!child_state) {
        self->newborn_id = id;
        return 0;
    }
    child_state->traced = true;
    child_state->lineage = self->lineage;
    child_state->announced = announced ? task_fingerprint(child) : 0;
    child_state->last_time = self->last_time;
    return 0;
}

/* A kprobe cannot reach the child's state. This runs next in the parent, under the queue's lock. */
SEC("tp_btf/sched_wakeup_new")
int on_wakeup_new(struct task_struct **child)
{
    struct task_state *self = known_state(bpf_get_current_task_btf());

    if (!self || !self->newborn_id)
        return 0;
    struct task_state *child_state = known_or_new_state(*child);

    if (child_state) {
        child_state->id = self->newborn_id;
        child_state->traced = true;
        child_state->lineage = self->lineage;
        child_state->last_time = self->last_time;
    } else {
        lose_anywhere(LOSS_NO_ROOM);
    }
    self->newborn_id = 0;
    return 0;
}

ON_TRACEPOINT(on_exec, POINT_EXEC, "sched_process_exec")
{
    struct task_state *self = known_state(bpf_get_current_task_btf());
    bool was_traced = self && self->traced;
    bool traced = was_traced;
    __u64 task = bpf_get_current_task(), lineage = was_traced ? self->lineage : 0;

    if (scope_takes_newcomers()) {
        lineage |= targets_named(MEMBER(task_struct, task, comm));
        __u64 found = lineage | cgroup_targets_of(task);

        traced = (found || settings.traces_all) && can_be_traced(task);
        meet_targets(found);
    }
    if (self)
        self->own_mm = 0;
    /* It has left the cgroup. */
    if (self && was_traced && !traced) {
        emit_bare(self, EVENT_EXIT, 0);
        self->traced = self->announced = 0;
    }
    if (!traced || !add_space(current_mm(), 0, false, lineage))
        return 0;
    self = enter_space(current_mm());
    if (!self)
        return 0;
    self->traced = true;
    self->lineage = lineage;
    self->fault.address = 0;
    self->announced = 0;
    emit_bare(self, EVENT_EXEC, self->context.space);
    announce_task(self);
    emit_program(self);
    /* Exec itself has touched the stack and the program's data, perhaps on another CPU. */
    self->walk.extra_flags = RUN_CPU_UNSURE;
    walk_range(self, 0, HIGHEST_ADDRESS, PAGES_POPULATED);
    return 0;
}

ON_TRACEPOINT(on_exit, POINT_EXIT, "sched_process_exit")
{
    struct task_struct *task = bpf_get_current_task_btf();
    struct task_state *self = known_state(task);

    if (!self || !self->id)
        return 0;
    /* The kernel had no return probe left for these. */
    for (int i = 0; i < SAVED_CALL_DEPTH; i++)
        if (self->saved_calls[i].point)
            lose_anywhere(LOSS_HOOK_SKIPPED);
    if (self->traced)
        announce_task(self);
    if (!put_off_exit(self))
        emit_bare(self, EVENT_EXIT, 0);
    return 0;
}

ON_TRACEPOINT(on_space_end, POINT_SPACE_END, "exit_mmap", struct mm_struct *mm)
{
    struct task_state *self = enter_space(as_number(mm));

    if (self) {
        finish_last_reading(self);
        emit_bare(self, EVENT_SPACE_END, self->context.space);
    }
    remove_space(as_number(mm));
    return 0;
}

ON_TRACEPOINT(on_cgroup_joined, POINT_CGROUP_JOINED, "cgroup_attach_task", struct cgroup *cgroup,
              void *path, struct task_struct *task)
{
    return admit(as_number(task), cgroup_targets_of(as_number(task)), 0);
}

/* An exec renames too, and on_exec() sees to that. */
ON_TRACEPOINT(on_rename, POINT_RENAME, "task_rename", struct task_struct *task, void *comm)
{
    __u64 lineage = targets_named(as_number(comm));

    if (!lineage || READ_POINTER(task_struct, as_number(task), group_leader) != as_number(task) ||
        is_in_exec(as_number(task)))
        return 0;
    return admit(as_number(task), lineage, lineage);
}
