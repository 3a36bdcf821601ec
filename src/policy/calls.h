/* What each policy system call returns and installs. */
#ifndef NUMATRACE_POLICY_CALLS_H
#define NUMATRACE_POLICY_CALLS_H

#include "policy/policy.h"

/* A mask argument as it lay in the caller's memory. */
struct user_mask {
    bool null;
    uint64_t maxnode;
    struct nodemask bits;    /* whole words, not yet cut to maxnode - 1 bits */
    bool unreadable;         /* the words below MAX_NODES that the kernel reads */
    bool surplus_unreadable; /* the words above them, met before any set bit from the top */
    bool surplus_set;        /* a bit at or above MAX_NODES, in a word that the kernel reads */
};

struct caller {
    struct nodemask allowed; /* mems_allowed */
    bool cap_sys_nice;
    struct policy policy; /* the thread's */
};

/*
 * One mapping that overlaps a call's range. Arrays of them are sorted, and gaps are holes. Where
 * the kernel's mappings end decides whether mbind() meets a misplaced page or a hole first.
 */
struct vma_part {
    uint64_t start;
    uint64_t end;
    struct policy policy;     /* the mapping's own copy */
    struct nodemask resident; /* nodes that hold its mapped pages inside the range */
    bool unmigratable;
};

/* The check that a call failed. Many share an errno; `reason` and `remedy` put them in words. */
enum refusal {
    REFUSAL_NONE,
    REFUSAL_UNKNOWN_MODE,
    REFUSAL_STATIC_AND_RELATIVE,
    REFUSAL_BALANCING_MODE,
    REFUSAL_MAXNODE_TOO_LARGE,
    REFUSAL_MAXNODE_TOO_SMALL,
    REFUSAL_MASK_UNREADABLE,
    REFUSAL_MASK_BEYOND_LIMIT,
    REFUSAL_UNKNOWN_FLAGS,
    REFUSAL_MOVE_ALL_UNPRIVILEGED,
    REFUSAL_UNALIGNED,
    REFUSAL_RANGE_WRAPS,
    REFUSAL_MODE_TAKES_NO_NODES,
    REFUSAL_LOCAL_WITH_FLAG,
    REFUSAL_MODE_NEEDS_NODES,
    REFUSAL_NO_USABLE_NODE,
    REFUSAL_UNMAPPED,
    REFUSAL_MISPLACED_PAGES,
    REFUSAL_UNMOVABLE_PAGES,
    REFUSAL_HOME_NODE_OFFLINE,
    REFUSAL_HOME_NODE_MODE,
    REFUSAL_NO_RANGE_POLICY,
    REFUSAL_FLAGS_CONFLICT,
    REFUSAL_ADDRESS_WITHOUT_FLAG,
    REFUSAL_PAGE_UNREADABLE,
    REFUSAL_NOT_INTERLEAVING,
    REFUSAL_OUTPUT_UNWRITABLE,
    REFUSAL_NO_SUCH_PROCESS,
    REFUSAL_PROCESS_FORBIDDEN,
    REFUSAL_PROCESS_WITHOUT_MEMORY,
    REFUSAL_ARRAY_UNREADABLE,
    REFUSAL_NODE_WITHOUT_MEMORY,
    REFUSAL_NODE_OUTSIDE_CPUSET,
};

struct call_outcome {
    int error; /* a positive errno, or 0 */
    enum refusal refusal;
    /* What the arguments cannot decide (a page that will not move, say) may give this instead. */
    int possible_error;
    bool installs; /* `policy` now governs the thread, or [start, end) */
    struct policy policy;
    uint64_t start;
    uint64_t end;
    struct nodemask asked;   /* the mask as the kernel read it */
    struct nodemask dropped; /* asked for, but silently left out of the effective mask */
    int truncated_node;      /* bit maxnode - 1 was set, names a node and was cut off; or NO_NODE */
    size_t entries;          /* move_pages: how many leading entries the kernel acts on */
    /* These describe `error`, or without one `possible_error`. */
    char reason[200]; /* which argument is wrong, and why */
    char remedy[200]; /* what to change */
};

struct mbind_call {
    uint64_t start;
    uint64_t length;
    uint64_t mode;
    struct user_mask mask;
    uint64_t flags;
};

void policy_mbind(const struct machine *machine, const struct caller *caller,
                  const struct mbind_call *call, const struct vma_part *parts, size_t part_count,
                  struct call_outcome *outcome);

void policy_set_mempolicy(const struct machine *machine, const struct caller *caller, uint64_t mode,
                          const struct user_mask *mask, struct call_outcome *outcome);

struct home_node_call {
    uint64_t start;
    uint64_t length;
    uint64_t node;
    uint64_t flags;
};

/*
 * With `installs`, each mapping in [start, end) that has a policy of its own gets the home node.
 * That can happen together with an error: the kernel keeps the updates made before it.
 */
void policy_set_home_node(const struct machine *machine, const struct home_node_call *call,
                          const struct vma_part *parts, size_t part_count,
                          struct call_outcome *outcome);

struct get_call {
    bool wants_mode;
    bool wants_mask;
    uint64_t maxnode;
    uint64_t address;
    uint64_t flags;
    /* The policy at `address`, a shared object's included; NULL if nothing is mapped there. */
    const struct policy *at_address;
    bool page_unreadable;
    int page_node;       /* NO_NODE if not known */
    int next_interleave; /* the node that the thread's counter gives next; NO_NODE if not known */
    bool mode_unwritable;
    bool mask_unwritable;
};

struct get_answer {
    bool mode_known; /* false if the answer is a node that the caller did not supply */
    int mode;        /* mode and flags, or a node */
    struct nodemask mask;
    unsigned mask_words; /* 64-bit words that the kernel writes; those beyond `mask` are zero */
};

void policy_get_mempolicy(const struct machine *machine, const struct caller *caller,
                          const struct get_call *call, struct call_outcome *outcome,
                          struct get_answer *answer);

/* The process that move_pages() or migrate_pages() names. */
struct move_target {
    bool missing;
    bool forbidden; /* no ptrace read access */
    bool has_no_memory;
    struct nodemask allowed;
};

struct move_pages_call {
    uint64_t flags;
    struct move_target target;
    const int32_t *nodes; /* NULL for a query */
    size_t node_count;
    bool arrays_unreadable; /* from their first entry on */
};

/* A page that will not move ends the call early with a positive result, even before `error`. */
void policy_move_pages(const struct machine *machine, const struct caller *caller,
                       const struct move_pages_call *call, struct call_outcome *outcome);

struct migrate_pages_call {
    struct user_mask from;
    struct user_mask to;
    struct move_target target;
};

/* On success the pages go to the nodes of `asked` that are not in `dropped`. */
void policy_migrate_pages(const struct machine *machine, const struct caller *caller,
                          const struct migrate_pages_call *call, struct call_outcome *outcome);

/* Where migrate_pages(), or a change of cpuset, sends the pages of `node`; `node` if they stay. */
int policy_migration_target(const struct nodemask *from, const struct nodemask *to, int node);

#endif
