/* A policy that leaves a program without memory. */
#include "lib/announce.h"
#include "lib/hook.h"

#define SIGBUS 7
#define BUS_ADRERR 2
/* Where siginfo_t keeps the address of a fault, on every 64-bit architecture. */
#define SIGINFO_ADDRESS_OFFSET 16

INLINE struct starved_event *begin_starved(struct task_state *self, enum starvation how,
                                           __u64 victim, __u64 nodes)
{
    announce_task(self);
    struct starved_event *event =
        reserve_event(self, EVENT_STARVED, sizeof(*event), self->context.space);

    if (event) {
        event->how = how;
        event->address = event->free_elsewhere = 0;
        event->victim_pid = visible_pid(victim);
        copy_mask(&event->nodes, nodes);
    }
    return event;
}

/* A SIGBUS inside a hugetlb file's size means that the pool had no page to give. */
INLINE void check_hugetlb_shortage(struct task_state *self, __u64 info)
{
    if (READ(kernel_siginfo, info, si_code) != BUS_ADRERR)
        return;
    __u64 address = read_word(info + SIGINFO_ADDRESS_OFFSET);
    __u64 vma = vma_at(self, address);
    struct vma_facts *facts = &self->context.facts;

    if (!vma)
        return;
    read_vma(self, vma);
    __u64 inode = READ_POINTER(address_space, self->context.mapping, host);
    __u64 offset = (facts->pgoff << layout.page_shift) + address - facts->start;

    if (!(facts->flags & VMA_HUGETLB) || offset >= (__u64)READ(inode, inode, i_size))
        return;
    watch_object(self);
    emit_mapping(self, 0, HIGHEST_ADDRESS, MAPPING_SEEN);
    struct starved_event *event = begin_starved(self, STARVED_HUGETLB, bpf_get_current_task(), 0);

    if (!event)
        return;
    event->address = address;
    event->free_elsewhere =
        READ(hstate, hstate_of(READ_POINTER(inode, inode, i_sb)), free_huge_pages)
        << (facts->huge_order + layout.page_shift);
    submit_event(event);
}

ON_TRACEPOINT(on_bus_error, POINT_BUS_ERROR, "signal_deliver", int signal,
              struct kernel_siginfo *info)
{
    struct task_state *self =
        signal == SIGBUS && kernel_has_hugetlb() ? enter_space(current_mm()) : NULL;

    if (self)
        check_hugetlb_shortage(self, as_number(info));
    return 0;
}

ON_ENTRY(oom_kill, POINT_OOM_KILL, "oom_kill_process", struct oom_control *oom)
{
    __u64 control = as_number(oom);
    __u32 constraint = READ(oom_control, control, constraint);
    bool by_policy =
        constraint == bpf_core_enum_value(enum oom_constraint, CONSTRAINT_MEMORY_POLICY);

    if (!by_policy && constraint != bpf_core_enum_value(enum oom_constraint, CONSTRAINT_CPUSET))
        return 0;
    struct task_state *self = enter_space(current_mm());

    if (!self)
        return 0;
    struct starved_event *event =
        begin_starved(self, by_policy ? STARVED_OOM_POLICY : STARVED_OOM_CPUSET,
                      READ_POINTER(oom_control, control, chosen),
                      by_policy ? READ_POINTER(oom_control, control, nodemask)
                                : MEMBER(task_struct, bpf_get_current_task(), mems_allowed));

    if (event)
        submit_event(event);
    return 0;
}
