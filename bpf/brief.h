/*
 * Short forms of the events of a policy call, for when every node mask fits into a word. They cross
 * the ring only: the collector expands them before anything else sees them.
 */
#ifndef NUMATRACE_BPF_BRIEF_H
#define NUMATRACE_BPF_BRIEF_H

#include "event.h"

enum brief_type {
    BRIEF_MAPPING = 0x100,
    BRIEF_CALL,
};

struct brief_policy {
    __u16 mode;
    __u16 flags;
    __s32 home_node;
    __u64 nodes;
    __u64 remembered;
};

/* These two begin as their events do. */
struct brief_mapping {
    struct event head;
    struct vma_facts vma;
    __u64 start;
    __u64 end;
    __u64 occasion;
    struct brief_policy policy;
};

struct brief_call {
    struct event head;
    __u32 call;
    __u32 flags;
    __u64 args[6];
    __s64 result;
    __s32 mode_out;
    __u32 node_count;
    __u64 mask;
    __u64 allowed;
    struct brief_policy thread_policy;
};

_Static_assert(__builtin_offsetof(struct brief_mapping, policy) ==
                       __builtin_offsetof(struct mapping_event, policy) &&
                   __builtin_offsetof(struct brief_call, mask) ==
                       __builtin_offsetof(struct call_event, masks),
               "what comes before is copied as it is");

/*
 * A batch of this kind holds repeats of a get_mempolicy(), and becomes an EVENT_QUERIES for each
 * run. A run's node is the mode that was written, and its page has the offset in its top bits.
 */
#define PAGES_QUERIED PAGES_WHAT_END
#define QUERY_OFFSET_SHIFT 48

/* In the place of that batch's mapping. */
struct query_facts {
    __u64 args[5];
    __u64 mask;
};

_Static_assert(sizeof(struct query_facts) == sizeof(struct vma_facts), "one replaces the other");

#endif
