/* The events that give others their context. Each is sent again only when it has changed. */
#ifndef NUMATRACE_BPF_ANNOUNCE_H
#define NUMATRACE_BPF_ANNOUNCE_H

#include "cgroups.h"
#include "mappings.h"
#include "objects.h"

/* A stack is taken for the first touch in each block of this many bytes. */
#define STACK_BLOCK_SHIFT 21
#define SMALLEST_PAGE 4096

/* A task's id in numatrace's pid namespace, or 0. */
GLOBAL __u32 visible_tid(__u64 task)
{
    __u64 pid = READ_POINTER(task_struct, task, thread_pid);
    __u64 upid =
        MEMBER(pid, pid, numbers) + (__u64)layout.pid_level * bpf_core_type_size(struct upid);

    if (READ(pid, pid, level) < layout.pid_level ||
        READ_POINTER(upid, upid, ns) != layout.pid_namespace)
        return 0;
    return READ(upid, upid, nr);
}

INLINE __u32 visible_pid(__u64 task)
{
    return visible_tid(READ_POINTER(task_struct, task, group_leader));
}

INLINE __u64 task_fingerprint(struct task_struct *task)
{
    __u64 name = MEMBER(task_struct, as_number(task), comm);
    __u64 fingerprint = mix(mix(generation + 1, read_word(name)), read_word(name + sizeof(__u64)));

    fingerprint = mix(fingerprint, task->mems_allowed_seq.seqcount.sequence);
    fingerprint = mix(fingerprint, TASK_POINTER(task, cgroups));
    return mix(fingerprint, policy_fingerprint(TASK_POINTER(task, mempolicy)));
}

GLOBAL int emit_task_alone(struct task_state *self, __u64 task, __u32 id, __u32 flags)
{
    if (!self)
        return false;
    __u64 mm = READ_POINTER(task_struct, task, mm);
    __u32 space = space_id(mm);
    struct task_event *event = reserve_event(self, EVENT_TASK, sizeof(*event), space);

    if (!event)
        return false;
    event->head.task = id;
    /* Such a task runs on, and the news of its exit or exec may be dated before this. */
    if (flags & TASK_PREEXISTING) {
        if (READ(task_struct, task, flags) & PF_EXITING) {
            bpf_ringbuf_discard(event, BPF_RB_NO_WAKEUP);
            return false;
        }
        if (READ_POINTER(task_struct, task, mm) != mm)
            event->head.space = 0;
        /* The collector turns the CPU into its node. */
        event->head.cpu_node = READ(task_struct, task, thread_info.cpu);
    }
    event->pid = visible_pid(task);
    event->tid = visible_tid(task);
    event->parent_pid = visible_pid(READ_POINTER(task_struct, task, real_parent));
    event->flags = flags | (READ(task_struct, task, flags) & PF_KTHREAD ? TASK_KERNEL : 0);
    event->cgroup_id = READ(kernfs_node, cgroup_of(task), id);
    bpf_probe_read_kernel(event->comm, sizeof(event->comm),
                          (void *)MEMBER(task_struct, task, comm));
    copy_mask(&event->allowed, MEMBER(task_struct, task, mems_allowed));
    copy_policy(&event->policy, READ_POINTER(task_struct, task, mempolicy));
    submit_event(event);
    return true;
}

/* Describes `task`, whose id is `id`. */
INLINE bool emit_task(struct task_state *self, __u64 task, __u32 id, __u32 flags)
{
    announce_cgroup(self, cgroup_of(task));
    return emit_task_alone(self, task, id, flags);
}

GLOBAL int announce_task(struct task_state *self)
{
    if (!self)
        return 0;
    struct task_struct *task = bpf_get_current_task_btf();
    __u64 fingerprint = task_fingerprint(task);

    /* A full scan marks a process's threads one by one, and the others run meanwhile. */
    struct space *space =
        self->traced || task->flags & PF_KTHREAD ? NULL : find_space(current_mm());

    if (space) {
        self->traced = true;
        self->lineage = space->lineage;
        self->announced = 0;
    }

    if (fingerprint != self->announced &&
        emit_task(self, bpf_get_current_task(), self->id, self->traced ? TASK_TRACED : 0))
        self->announced = fingerprint;
    return 0;
}

INLINE void fill_mapping(struct mapping_event *event, const struct page_context *context,
                         __u64 start, __u64 end, __u64 occasion)
{
    event->vma = context->facts;
    event->start = MAX(start, context->facts.start);
    event->end = MAX(event->start, MIN(end, context->facts.end));
    event->occasion = occasion;
}

GLOBAL int emit_mapping_alone(struct task_state *self, __u64 start, __u64 end, __u64 occasion)
{
    if (!self)
        return false;
    struct page_context *context = &self->context;
    struct mapping_event *event;

    if (!context->policy) {
        event = reserve_event(self, EVENT_MAPPING, offsetof(struct mapping_event, policy),
                              context->space);
        if (!event)
            return false;
    } else if (policy_is_brief(context->policy)) {
        event = reserve_event(self, BRIEF_MAPPING, sizeof(struct brief_mapping), context->space);
        if (!event)
            return false;
        copy_brief_policy(&((struct brief_mapping *)event)->policy, context->policy);
    } else {
        event = reserve_event(self, EVENT_MAPPING, sizeof(*event), context->space);
        if (!event)
            return false;
        copy_policy(&event->policy, context->policy);
    }
    if (scan_is_stale(self)) {
        bpf_ringbuf_discard(event, BPF_RB_NO_WAKEUP);
        return false;
    }
    fill_mapping(event, context, start, end, occasion);
    submit_event(event);
    return true;
}

INLINE __u64 index_at(const struct vma_facts *facts, __u64 address)
{
    address = MIN(MAX(address, facts->start), facts->end);
    return facts->pgoff + ((address - facts->start) >> page_shift());
}

/* Emits the part of the context's mapping that lies in [start, end), with its policies. */
INLINE bool emit_mapping(struct task_state *self, __u64 start, __u64 end, __u64 occasion)
{
    const struct vma_facts *facts = &self->context.facts;

    if (!emit_mapping_alone(self, start, end, occasion))
        return false;
    emit_object_policy(self, index_at(facts, start), index_at(facts, end), occasion);
    return true;
}

INLINE __u64 mapping_fingerprint(const struct page_context *context)
{
    return mix(mix(mix(mix(generation, context->space), context->facts.start), context->facts.end),
               context->vma);
}

INLINE __u64 *recent_entry(__u64 recent[RECENT_COUNT], __u64 fingerprint)
{
    return &recent[mix(fingerprint, 0) >> 32 & (RECENT_COUNT - 1)];
}

/* A batch describes its mapping itself, so only a policy needs an event of its own. */
INLINE int announce_mapping(struct task_state *self)
{
    struct page_context *context = &self->context;
    bool may_have_changed = settings.misses_shmem_policies && context->facts.flags & VMA_SHMEM;

    watch_object(self);
    if (!context->vma || !(context->policy || may_have_changed))
        return 0;
    __u64 fingerprint = mix(mapping_fingerprint(context), policy_fingerprint(context->policy));
    __u64 *recent = recent_entry(self->recent_mappings, fingerprint);

    if (*recent != fingerprint && emit_mapping(self, 0, HIGHEST_ADDRESS, MAPPING_SEEN))
        *recent = fingerprint;
    return 0;
}

GLOBAL int emit_stack(struct task_state *self, __u32 purpose, __u64 address)
{
    __u32 space = space_id(current_mm());

    if (!self || !space)
        return 0;
    struct stack_event *event = reserve_event(self, EVENT_STACK, sizeof(*event), space);

    if (!event)
        return 0;
    event->purpose = purpose;
    event->address = address;
    read_frame(event);
    __u64 length = WIRE_STACK_SIZE;

    /* The stack may end before that many bytes do. */
    if (bpf_probe_read_user(event->bytes, WIRE_STACK_SIZE, (void *)event->sp)) {
        length = -event->sp & (SMALLEST_PAGE - 8);
        if (length > WIRE_STACK_SIZE ||
            bpf_probe_read_user(event->bytes, length, (void *)event->sp))
            length = 0;
    }
    event->length = length;
    event->head.size = offsetof(struct stack_event, bytes) + length;
    submit_event(event);
    return 0;
}

/* Libraries are touched all the time, and nobody asks where from. */
INLINE bool touch_is_of_interest(const struct page_context *context)
{
    if (context->mm != current_mm() || context->facts.flags & VMA_EXECUTABLE)
        return false;
    return !context->mapping || context->policy || context->what == PAGES_NEW ||
           context->facts.flags & (VMA_SHARED | VMA_HUGETLB) ||
           TASK_POINTER(bpf_get_current_task_btf(), mempolicy);
}

GLOBAL int announce_touch(struct task_state *self)
{
    if (!self || !touch_is_of_interest(&self->context))
        return 0;
    __u64 fingerprint =
        mix(mapping_fingerprint(&self->context), self->context.address >> STACK_BLOCK_SHIFT);
    __u64 *recent = recent_entry(self->recent_stacks, fingerprint);

    if (*recent != fingerprint) {
        *recent = fingerprint;
        emit_stack(self, STACK_OF_TOUCH, self->context.address);
    }
    return 0;
}

GLOBAL int emit_new_mapping(struct task_state *self, __u64 start, __u64 length)
{
    if (!self || !read_vma_at(self, start))
        return 0;
    __u64 unit = page_size() << self->context.facts.huge_order;

    /* A new mapping may look exactly like the one that was there before. */
    __builtin_memset(self->recent_stacks, 0, sizeof(self->recent_stacks));
    watch_object(self);
    emit_mapping(self, start, start + ((length + unit - 1) & -unit), MAPPING_CREATED);
    end_batches(self->context.mm);
    return 0;
}

/* Says which program the context's address space runs. */
GLOBAL int emit_program(struct task_state *self)
{
    if (!self)
        return 0;
    struct page_context *context = &self->context;

    forget_mapping(context);
    context->file = READ_POINTER(mm_struct, context->mm, exe_file);
    read_object(self, READ_POINTER(file, context->file, f_mapping));
    /* Always named anew: the collector forgets an idle file sooner than the map here does. */
    if (!context->mapping || !emit_object(self))
        return 0;
    struct object_key_event *event =
        reserve_event(self, EVENT_PROGRAM, sizeof(*event), context->space);

    if (event) {
        event->object = context->facts.object;
        submit_event(event);
    }
    return 0;
}

GLOBAL int emit_remap(struct task_state *self, __u64 from, __u64 to, __u64 length, __u64 began)
{
    if (!self)
        return 0;
    disturb_scan(self->context.mm, from, from + length);
    disturb_scan(self->context.mm, to, to + length);
    struct remap_event *event =
        reserve_event(self, EVENT_REMAP, sizeof(*event), self->context.space);

    if (event) {
        event->from = from;
        event->to = to;
        event->length = length;
        event->began = began;
        submit_event(event);
    }
    end_batches(self->context.mm);
    return 0;
}

#endif
