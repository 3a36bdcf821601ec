/* Which node a new page goes to. */
#ifndef NUMATRACE_POLICY_PLACEMENT_H
#define NUMATRACE_POLICY_PLACEMENT_H

#include "policy/policy.h"

enum allocation_kind {
    ALLOCATION_ANONYMOUS, /* also the private copy of a file's page */
    ALLOCATION_HUGETLB,
    ALLOCATION_SHMEM,
    ALLOCATION_SHMEM_COPY, /* the private copy of a shmem page */
    ALLOCATION_PAGE_CACHE,
    ALLOCATION_UNINDEXED, /* its interleave index cannot be known: swap readahead, mbind's move */
};

struct allocation {
    enum allocation_kind kind;
    unsigned order;
    int cpu_node;                   /* NO_NODE if the thread may have run anywhere */
    const struct nodemask *allowed; /* the allocating task's cpuset; NULL for every node */
    uint64_t address;               /* aligned to the folio */
    uint64_t vma_start;
    uint64_t vma_pgoff;
    uint64_t file_index; /* shmem: in base pages */
    uint64_t inode;
};

enum fit {
    FIT_PREDICTED, /* where the policy puts it; for BIND and PREFERRED_MANY, any of their nodes */
    FIT_FALLBACK,  /* elsewhere, as the allocator may choose */
    FIT_EXEMPT,    /* outside a BIND mask that the kernel drops: none of it is in the cpuset */
    FIT_ILLEGAL,   /* outside a hard limit */
};

/* Range over thread over default. `range` is the mapping's policy, or for shmem the inode's. */
const struct policy *policy_governing(enum allocation_kind kind, const struct policy *range,
                                      const struct policy *thread);

/*
 * The policy by which mbind() places the pages that it moves: the one it was `given`, or on older
 * kernels the `range` policy that a fault would find now. They differ only for shmem.
 */
const struct policy *policy_governing_move(const struct machine *machine,
                                           const struct policy *given, const struct policy *range,
                                           const struct policy *thread);

/* The node whose fallback order the allocator follows; NO_NODE if the CPU or index is unknown. */
int policy_start_node(const struct machine *machine, const struct policy *policy,
                      const struct allocation *allocation);

/*
 * The node that the allocator tries first; NO_NODE where that depends on what is not known,
 * which includes how the kernel orders nodes that are about equally near.
 */
int policy_first_node(const struct machine *machine, const struct policy *policy,
                      const struct allocation *allocation);

/* The nodes that the allocator may use at all. */
struct nodemask policy_legal_nodes(const struct machine *machine, const struct policy *policy,
                                   const struct allocation *allocation);

/*
 * Lists the legal nodes as the allocator tries them, with ties broken as at boot, and returns
 * their number; 0 if the start node is unknown. Too slow to call for every page.
 */
int policy_node_order(const struct machine *machine, const struct policy *policy,
                      const struct allocation *allocation, int order[MAX_NODES]);

/* Holds an observed node against the policy. Called for every page, so it is cheap. */
enum fit policy_fit(const struct machine *machine, const struct policy *policy,
                    const struct allocation *allocation, int node);

#endif
