/* The fentry set's hooks for mappings, policies and calls. */
#ifndef NUMATRACE_BPF_FENTRY_MAPPINGS_H
#define NUMATRACE_BPF_FENTRY_MAPPINGS_H

#include "fentry_pages.h"

/* An exiting process tears everything down, but what counts is the state that it left. */
INLINE int state_removal(struct vm_area_struct *vma, enum event_type type, __u64 start, __u64 end,
                         __u64 flags)
{
    struct mm_struct *mm = vma->vm_mm;
    struct task_state *self = mm->mm_users.counter ? enter_space(as_number(mm)) : NULL;

    /* So does the OOM reaper, which works on another's memory without being the user of any. */
    if (!self || (type == EVENT_DISCARD && !vma->vm_file && !current_mm()))
        return 0;
    return send_range(self, type, start, end, flags);
}

SEC("fentry")
int fn_unmap(__u64 *ctx)
{
    return state_removal((void *)ctx[2], EVENT_UNMAP, ctx[3], ctx[4], 0);
}

SEC("fentry")
int fn_discard(__u64 *ctx)
{
    struct zap_details *details = (void *)ctx[4];

    return state_removal((void *)ctx[1], EVENT_DISCARD, ctx[2], ctx[3],
                         details && !details->even_cows ? RANGE_KEEPS_COPIES : 0);
}

SEC("fentry")
int fn_discard_hugetlb(__u64 *ctx)
{
    return state_removal((void *)ctx[1], EVENT_DISCARD, ctx[2], ctx[3], 0);
}

SEC("fexit")
int fn_mmap(__u64 *ctx)
{
    __u64 start = returned(ctx);
    struct task_state *self = is_error(start) ? NULL : enter_own_space();

    return self ? announce_creation(self, start, ctx[2]) : 0;
}

/* The heart of a moving mremap, while the address space is locked. */
SEC("fexit")
int fn_mapping_copied(__u64 *ctx)
{
    struct task_state *self = returned(ctx) ? enter_own_space() : NULL;

    if (!self)
        return 0;
    read_syscall_arguments(self->args);
    return send_remap(self, ctx[1], ~0ULL);
}

/* A mapping may have grown, and its policy with it. */
SEC("fexit")
int fn_mremap(__u64 *ctx)
{
    __u64 start = returned(ctx);
    struct task_state *self = is_error(start) ? NULL : enter_own_space();

    if (!self)
        return 0;
    read_syscall_arguments(self->args);
    list_mappings(self, start, start + page_round_up(self->args[2]), MAPPING_SEEN);
    return 0;
}

INLINE int range_call_begins(void)
{
    struct task_state *self = enter_own_space();

    if (self)
        begin_range_call(self);
    return 0;
}

SEC("fentry")
int fn_mbind_begin(void *ctx UNUSED)
{
    return range_call_begins();
}

SEC("fentry")
int fn_home_node_begin(void *ctx UNUSED)
{
    return range_call_begins();
}

INLINE int call_ends(enum policy_call call, __s64 result, __u32 flags)
{
    struct task_state *self = enter_own_space();

    if (self)
        end_call(self, call, result, flags);
    return 0;
}

#define CALL_HOOK(name, call)                            \
    SEC("fexit") int name(void *ctx)                     \
    {                                                    \
        return call_ends(call, (__s64)returned(ctx), 0); \
    }

CALL_HOOK(fn_mbind, CALL_MBIND)
CALL_HOOK(fn_set_mempolicy, CALL_SET_MEMPOLICY)
CALL_HOOK(fn_get_mempolicy, CALL_GET_MEMPOLICY)
CALL_HOOK(fn_home_node, CALL_HOME_NODE)
CALL_HOOK(fn_move_pages, CALL_MOVE_PAGES)
CALL_HOOK(fn_migrate_pages, CALL_MIGRATE_PAGES)

SEC("fexit")
int fn_seccomp(void *ctx)
{
    if (!(int)returned(ctx))
        return 0;
    enum policy_call call = policy_call_of(syscall_number());

    return call == CALL_END ? 0 : call_ends(call, syscall_result(), CALL_DENIED);
}

/* A traced task's mbind is reported with the call; this catches everybody else's. */
SEC("fexit")
int fn_object_policy_set(__u64 *ctx)
{
    struct vm_area_struct *vma = (void *)ctx[1];
    __u64 mapping = as_number(vma->vm_file->f_mapping);

    if (!may_be_watched(mapping) || find_space(as_number(vma->vm_mm)))
        return 0;
    struct task_state *self = current_state();

    if (!self)
        return 0;
    forget_mapping(&self->subject);
    read_object(self, mapping);
    self->subject.space = 0;
    if (!watch_of(&self->subject))
        return 0;
    announce_task(self);
    return send_object_policy(self, vma->vm_pgoff,
                              vma->vm_pgoff + ((vma->vm_end - vma->vm_start) >> layout.page_shift),
                              MAPPING_CREATED);
}

INLINE int state_rebind(__u32 task, __u64 mm, __u64 nodes)
{
    struct task_state *self = enter_space(mm);

    if (!self)
        return 0;
    struct rebind_event *event =
        begin_event(self, EVENT_REBIND, sizeof(*event), self->subject.space);

    if (event) {
        event->head.task = task;
        copy_mask(&event->allowed, nodes);
        send_event(event);
    }
    end_batches(mm);
    return 0;
}

SEC("fexit")
int fn_task_rebound(__u64 *ctx)
{
    struct task_struct *task = (void *)ctx[0];
    struct task_state *state = known_state(task);

    return state && state->id ? state_rebind(state->id, TASK_POINTER(task, mm), ARGUMENT(1)) : 0;
}

SEC("fexit")
int fn_space_rebound(__u64 *ctx)
{
    return state_rebind(0, ARGUMENT(0), ARGUMENT(1));
}

#endif
