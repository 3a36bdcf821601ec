/* The reference engine's vocabulary: a machine, its kernel's dialect and a memory policy. */
#ifndef NUMATRACE_POLICY_POLICY_H
#define NUMATRACE_POLICY_POLICY_H

#include "policy/nodemask.h"

/* The values in these three enums are the kernel's ABI. */
enum policy_mode {
    MODE_DEFAULT,
    MODE_PREFERRED,
    MODE_BIND,
    MODE_INTERLEAVE,
    MODE_LOCAL,
    MODE_PREFERRED_MANY,
    MODE_WEIGHTED_INTERLEAVE,
};

enum policy_mode_flag {
    MODE_NUMA_BALANCING = 1 << 13,
    MODE_RELATIVE_NODES = 1 << 14,
    MODE_STATIC_NODES = 1 << 15,
};

enum policy_call_flag {
    MBIND_STRICT = 1,
    MBIND_MOVE = 2,
    MBIND_MOVE_ALL = 4,
    GET_NODE = 1,
    GET_ADDR = 2,
    GET_MEMS_ALLOWED = 4,
};

/* Where kernels differ. Each is probed; none comes from a version string. */
struct kernel_dialect {
    bool weighted_interleave;      /* 6.9: the seventh mode */
    bool balancing_preferred_many; /* 6.10: NUMA_BALANCING is allowed with PREFERRED_MANY */
    bool interleave_by_index;      /* 6.7: the reworked interleave index, mbind and THP paths */
    bool balancing_forgets_mask;   /* 7.0: NUMA_BALANCING alone does not keep the user's mask */
};

struct machine {
    struct kernel_dialect dialect;
    unsigned page_shift;
    unsigned pmd_order;
    int max_nodes;     /* the kernel's MAX_NUMNODES */
    int node_id_count; /* nr_node_ids: the highest possible node plus one */
    struct nodemask online;
    struct nodemask with_memory;
    struct nodemask with_cpus;
    uint8_t weights[MAX_NODES]; /* for WEIGHTED_INTERLEAVE; 0 counts as 1 */
    const uint8_t *distances;   /* node_id_count squared, by row; NULL means 10 local, 20 remote */
};

struct policy {
    uint16_t mode;
    uint16_t flags;        /* enum policy_mode_flag only */
    int32_t home_node;     /* or NO_NODE */
    struct nodemask nodes; /* the effective mask; empty for DEFAULT and LOCAL */
    /* As in the kernel's union: the user's mask if it keeps that, else the cpuset last bound to. */
    struct nodemask remembered;
    bool keeps_user_mask;
};

#define POLICY_DEFAULT ((struct policy){.mode = MODE_DEFAULT, .home_node = NO_NODE})

/* The kernel's test for merging mappings. */
bool policy_flags_keep_user_mask(const struct kernel_dialect *dialect, int flags);

bool policy_equal(const struct policy *a, const struct policy *b);

/* Applies a change of the cpuset's nodes to `allowed`. */
void policy_rebind(struct policy *policy, const struct nodemask *allowed);

/*
 * Whether moving a task to another cgroup v2 cpuset rebinds its policies. It matters even when
 * the nodes are the same, because a rebind overwrites the mask that some policies report.
 */
bool policy_join_rebinds(const struct machine *machine, bool same_cpus_and_nodes);

/* The nodes at the given positions in `usable`, wrapping around: what RELATIVE_NODES means. */
struct nodemask policy_relative_nodes(const struct nodemask *positions,
                                      const struct nodemask *usable);

/*
 * The policy that `mode`, `flags` and the mask `asked` give a task that may use `allowed`. Its
 * `nodes` are empty if none is usable. A new file on a tmpfs mounted with mpol= gets this too.
 */
struct policy policy_resolve(const struct machine *machine, int mode, int flags,
                             const struct nodemask *asked, const struct nodemask *allowed);

bool policy_interleaves(const struct policy *policy);

/* "default", "bind", "preferred-many" and so on; NULL for an unknown mode. */
const char *policy_mode_name(int mode);

/* Writes a form such as "bind:2", "interleave=static:1-3" or "local", and returns `text`. */
const char *policy_format(const struct policy *policy, char *text, size_t size);

#endif
