/* A task needed a page that its nodes could not give. */
#ifndef NUMATRACE_BPF_STARVATION_H
#define NUMATRACE_BPF_STARVATION_H

#include "announce.h"

#define MPOL_BIND 2
#define MAP_ANONYMOUS 0x20
#define MAP_HUGETLB 0x40000
#define SHM_HUGETLB 04000
/* Where both calls' flags have the logarithm of the page size. */
#define HUGE_SIZE_SHIFT 26
#define HUGE_SIZE_MASK 63

/* The address of a policy's nodes if it is a bind, else 0. */
INLINE __u64 nodes_if_bound(__u64 policy)
{
    return policy && READ(mempolicy, policy, mode) == MPOL_BIND ? MEMBER(mempolicy, policy, nodes)
                                                                : 0;
}

INLINE struct starved_event *begin_starved(struct task_state *self, enum starvation how,
                                           __u32 victim_pid, __u64 nodes)
{
    announce_task(self);
    struct starved_event *event =
        reserve_event(self, EVENT_STARVED, sizeof(*event), self->context.space);

    if (event) {
        event->how = how;
        event->address = event->free_elsewhere = 0;
        event->wanted = event->free_here = 0;
        event->victim_pid = victim_pid;
        copy_mask(&event->nodes, nodes);
    }
    return event;
}

INLINE __u64 pool_of_context(const struct task_state *self)
{
    return hstate_of(READ_POINTER(address_space, self->context.mapping, host, i_sb));
}

struct pool_search {
    __u64 counts;
    __u64 nodes; /* a word of a mask as it is made, or the address of one to go by */
    __u64 pages;
};

INLINE __u32 free_pages_on(const struct pool_search *search, __u32 node)
{
    __u32 count;

    bpf_probe_read_kernel(&count, sizeof(count), (void *)(search->counts + node * sizeof(count)));
    return count;
}

static long check_one_pool(__u32 node, struct pool_search *search)
{
    search->nodes |= (__u64)(free_pages_on(search, node) != 0) << (node & 63);
    return 0;
}

/* One word of the mask of the nodes that have a free huge page. */
GLOBAL __u64 nodes_with_huge_pages(__u64 hstate, __u32 word)
{
    __u32 first = word * 64;
    struct pool_search search = {
        MEMBER(hstate, hstate, free_huge_pages_node) + first * sizeof(__u32), first_value(0), 0};

    if (first < layout.node_id_count)
        bpf_loop(MIN(layout.node_id_count - first, 64), check_one_pool, &search, 0);
    return search.nodes;
}

/* Of the hugetlb file in the context. Whether the nodes were to blame is for the collector. */
GLOBAL int emit_hugetlb_shortage(struct task_state *self, __u32 how, __u64 address)
{
    if (!self || !kernel_has_hugetlb())
        return 0;
    __u64 hstate = pool_of_context(self);
    struct starved_event *event = begin_starved(self, how, visible_pid(bpf_get_current_task()), 0);

    if (!event)
        return 0;
    event->address = address;
    event->free_elsewhere = READ(hstate, hstate, free_huge_pages)
                            << (self->context.facts.huge_order + page_shift());
    for (__u32 word = 0; word < WIRE_MASK_WORDS; word++)
        event->nodes.words[word] = nodes_with_huge_pages(hstate, word);
    submit_event(event);
    return 0;
}

/* A fault that fails inside a hugetlb file's size found no page to take. */
GLOBAL int check_failed_fault(struct task_state *self, __u32 how, __u64 address)
{
    __u64 vma = self ? vma_at(self, address) : 0;

    if (!vma)
        return 0;
    const struct vma_facts *facts = &self->context.facts;

    read_vma(self, vma);
    __u64 offset = (facts->pgoff << page_shift()) + address - facts->start;

    if (!(facts->flags & VMA_HUGETLB) ||
        offset >= (__u64)READ(address_space, self->context.mapping, host, i_size))
        return 0;
    watch_object(self);
    emit_mapping(self, 0, HIGHEST_ADDRESS, MAPPING_SEEN);
    return emit_hugetlb_shortage(self, how, address);
}

/* Puts a file into the context. */
INLINE bool is_hugetlb_file(struct task_state *self, __u64 file)
{
    forget_mapping(&self->context);
    read_object(self, READ_POINTER(file, file, f_mapping));
    return self->context.facts.flags & VMA_HUGETLB;
}

INLINE int check_failed_fallocate(struct task_state *self, __u64 file)
{
    return is_hugetlb_file(self, file) ? emit_hugetlb_shortage(self, STARVED_HUGETLB_FALLOCATE, 0)
                                       : 0;
}

/* The pool of pages of the size that a call's flags ask for, or 0. */
INLINE __u64 pool_for_flags(__u64 flags)
{
    __u32 shift = flags >> HUGE_SIZE_SHIFT & HUGE_SIZE_MASK;

#pragma unroll
    for (int i = 0; i < MOST_HUGE_POOLS; i++)
        if (!shift || READ(hstate, layout.huge_pools[i], order) + page_shift() == shift)
            return layout.huge_pools[i];
    return 0;
}

INLINE __u64 pool_of_call(struct task_state *self)
{
    __s64 number = syscall_number();
    const __u64 *args = self->args;

    if (number == SYS_SHMGET)
        return args[2] & SHM_HUGETLB ? pool_for_flags(args[2]) : 0;
    if (number != SYS_MMAP)
        return 0;
    if (args[3] & MAP_ANONYMOUS)
        return args[3] & MAP_HUGETLB ? pool_for_flags(args[3]) : 0;
    return is_hugetlb_file(self, file_of_descriptor(args[4])) ? pool_of_context(self) : 0;
}

static long add_allowed_pool(__u32 node, struct pool_search *search)
{
    __u64 is_allowed = read_word(search->nodes + node / 64 * sizeof(__u64)) >> (node & 63) & 1;

    search->pages += is_allowed * free_pages_on(search, node);
    return 0;
}

/* After ENOMEM. The kernel refuses to reserve more huge pages than the thread's nodes have free. */
GLOBAL int check_failed_reservation(struct task_state *self)
{
    if (!self || !kernel_has_hugetlb())
        return 0;
    read_syscall_arguments(self->args);
    __u64 pool = pool_of_call(self), task = bpf_get_current_task();

    if (!pool)
        return 0;
    __u64 bound = nodes_if_bound(READ_POINTER(task_struct, task, mempolicy));
    struct pool_search search = {MEMBER(hstate, pool, free_huge_pages_node),
                                 bound ? bound : MEMBER(task_struct, task, mems_allowed),
                                 first_value(0)};
    __u32 shift = (READ(hstate, pool, order) + page_shift()) & 63;
    __u64 free = READ(hstate, pool, free_huge_pages);

    /* All the nodes together could not have met it. */
    if ((free - READ(hstate, pool, resv_huge_pages)) << shift < self->args[1])
        return 0;
    bpf_loop(layout.node_id_count, add_allowed_pool, &search, 0);
    struct starved_event *event =
        begin_starved(self, STARVED_HUGETLB_RESERVE, visible_pid(task), search.nodes);

    if (!event)
        return 0;
    event->wanted = self->args[1];
    event->free_here = search.pages << shift;
    event->free_elsewhere = (free - MIN(free, search.pages)) << shift;
    submit_event(event);
    return 0;
}

#endif
