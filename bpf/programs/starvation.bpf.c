/* A policy that leaves a program without memory. */
#include "lib/starvation.h"
#include "lib/hook.h"

#define SIGBUS 7
#define BUS_ADRERR 2
/* Where siginfo_t keeps the address of a fault, on every 64-bit architecture. */
#define SIGINFO_ADDRESS_OFFSET 16
/* The kernel first prints its report, perhaps to a serial console. */
#define LONGEST_FROM_RETRY 10000000000ULL
#define MOST_ZONES 512
#define MOST_NODES_AT_KILL 64

ON_TRACEPOINT(on_bus_error, POINT_BUS_ERROR, "signal_deliver", int signal,
              struct kernel_siginfo *info)
{
    struct task_state *self =
        signal == SIGBUS && kernel_has_hugetlb() ? enter_space(current_mm()) : NULL;

    if (self && READ(kernel_siginfo, as_number(info), si_code) == BUS_ADRERR)
        check_failed_fault(self, STARVED_HUGETLB,
                           read_word(as_number(info) + SIGINFO_ADDRESS_OFFSET));
    return 0;
}

/* The victim's memory is gone before the collector could look. One kill runs at a time. */
struct {
    struct event head;
    __u64 taken;
    __u32 flags;
    __u32 count;
    struct node_memory nodes[MOST_NODES_AT_KILL];
} memory_at_kill;

_Static_assert(sizeof(memory_at_kill) - sizeof(memory_at_kill.nodes) ==
                   sizeof(struct node_memory_event),
               "it is sent as a node_memory_event");

/* The counters lag, and can be a little below zero. */
INLINE __u64 counted_bytes(__u64 counters, __u32 item)
{
    __s64 pages = read_word(counters + item * sizeof(__u64));

    return pages > 0 ? pages << page_shift() : 0;
}

INLINE struct node_memory memory_of_node(__u64 node)
{
    __u64 counters = MEMBER(pglist_data, node, vm_stat);
    __u64 files = counted_bytes(counters, bpf_core_enum_value(enum node_stat_item, NR_FILE_PAGES));
    __u64 shared = counted_bytes(counters, bpf_core_enum_value(enum node_stat_item, NR_SHMEM));

    return (struct node_memory){
        .node = READ(pglist_data, node, node_id),
        .cache = files - MIN(files, shared),
        .shared = shared,
        .anonymous =
            counted_bytes(counters, bpf_core_enum_value(enum node_stat_item, NR_ANON_MAPPED)),
    };
}

/* The list has each node's zones in a row. */
static long add_one_zone(__u32 index, __u64 *zonelist)
{
    __u64 entry = *zonelist + (__u64)index * bpf_core_type_size(struct zoneref);
    __u64 zone = READ_POINTER(zoneref, entry, zone);

    if (!zone)
        return 1;
    struct node_memory fresh = memory_of_node(READ_POINTER(zone, zone, zone_pgdat));
    __u64 count = memory_at_kill.count;
    struct node_memory *node = &memory_at_kill.nodes[opaque(count - 1) & (MOST_NODES_AT_KILL - 1)];

    if (!count || node->node != fresh.node) {
        if (count >= MOST_NODES_AT_KILL)
            return 1;
        node = &memory_at_kill.nodes[opaque(count) & (MOST_NODES_AT_KILL - 1)];
        *node = fresh;
        memory_at_kill.count++;
    }
    node->total += counted_bytes(MEMBER(zone, zone, managed_pages), 0);
    node->free += counted_bytes(MEMBER(zone, zone, vm_stat),
                                bpf_core_enum_value(enum zone_stat_item, NR_FREE_PAGES));
    return 0;
}

GLOBAL int emit_memory_at_kill(struct task_state *self, __u64 zonelist)
{
    if (!self)
        return 0;
    memory_at_kill.count = 0;
    bpf_loop(MOST_ZONES, add_one_zone, &zonelist, 0);
    __u64 count = opaque(memory_at_kill.count);

    if (!count || count > MOST_NODES_AT_KILL)
        return 0;
    __u64 size = sizeof(struct node_memory_event) + count * sizeof(struct node_memory);

    fill_head(self, &memory_at_kill.head, EVENT_NODE_MEMORY, size, 0);
    memory_at_kill.taken = memory_at_kill.head.time;
    memory_at_kill.flags = MEMORY_AT_OOM_KILL;
    if (bpf_ringbuf_output(&ring, &memory_at_kill, size, BPF_RB_NO_WAKEUP))
        lose_in(LOSS_RING_FULL, 1, 0, 0);
    return 0;
}

/* `policy_nodes` is 0 where it was the cpuset that limited the current task. */
INLINE int emit_oom_kill(struct task_state *self, __u64 zonelist, __u64 policy_nodes,
                         __u32 victim_pid)
{
    emit_memory_at_kill(self, zonelist);
    struct starved_event *event = begin_starved(
        self, policy_nodes ? STARVED_OOM_POLICY : STARVED_OOM_CPUSET, victim_pid,
        policy_nodes ? policy_nodes : MEMBER(task_struct, bpf_get_current_task(), mems_allowed));

    if (event)
        submit_event(event);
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
    return emit_oom_kill(self, READ_POINTER(oom_control, control, zonelist),
                         by_policy ? READ_POINTER(oom_control, control, nodemask) : 0,
                         visible_pid(READ_POINTER(oom_control, control, chosen)));
}

/*
 * No tracepoint says what confined an OOM kill. But the page allocator retries before one, which
 * a cgroup's limit does not make it do.
 */
INLINE int allocation_retried(__u64 zone)
{
    struct task_state *self = enter_own_space();

    if (!self)
        return 0;
    self->retry.time = bpf_ktime_get_ns();
    self->retry.node = READ_POINTER(zone, zone, zone_pgdat);
    return 0;
}

ON_TRACEPOINT(on_retry_of_zone, POINT_ALLOCATION_RETRY, "reclaim_retry_zone", struct zone *zone)
{
    return allocation_retried(as_number(zone));
}

ON_TRACEPOINT(on_retry_of_zoneref, POINT_ALLOCATION_RETRY, "reclaim_retry_zone",
              struct zoneref *zoneref)
{
    return allocation_retried(READ_POINTER(zoneref, as_number(zoneref), zone));
}

/* The nodes of a bind that governs the allocation under way, or 0. */
INLINE __u64 binding_nodes(struct task_state *self)
{
    __u64 vma = self->fault.address ? vma_at(self, self->fault.address) : 0;
    __u64 policy = READ_POINTER(vm_area_struct, vma, vm_policy);

    return nodes_if_bound(policy ? policy : TASK_POINTER(bpf_get_current_task_btf(), mempolicy));
}

INLINE int victim_marked(__u32 victim_pid)
{
    struct task_state *self = enter_own_space();

    if (!self || !self->retry.time || bpf_ktime_get_ns() - self->retry.time > LONGEST_FROM_RETRY)
        return 0;
    self->retry.time = 0;
    return emit_oom_kill(self, MEMBER(pglist_data, self->retry.node, node_zonelists),
                         binding_nodes(self), victim_pid);
}

/* 6.9 and later */
ON_TRACEPOINT(on_victim, POINT_OOM_VICTIM, "mark_victim", struct task_struct *victim)
{
    return victim_marked(visible_pid(as_number(victim)));
}

/* Before 6.9. The id is the first pid namespace's, in which numatrace may not be. */
ON_TRACEPOINT(on_victim_id, POINT_OOM_VICTIM, "mark_victim", int id)
{
    bool is_current = (__u32)id == (__u32)bpf_get_current_pid_tgid();

    return victim_marked(is_current         ? visible_pid(bpf_get_current_task())
                         : layout.pid_level ? 0
                                            : id);
}
