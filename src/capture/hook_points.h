/* What each hook point is for, and when it is needed. bpf/programs/ has the hooks themselves. */
#ifndef NUMATRACE_CAPTURE_HOOK_POINTS_H
#define NUMATRACE_CAPTURE_HOOK_POINTS_H

#include <stdbool.h>

#include "hook_table.h"

/* The parts of a kernel that can be configured away. */
enum kernel_feature {
    FEATURE_ALWAYS,
    FEATURE_HUGE_PAGES,
    FEATURE_HUGETLB,
    FEATURE_KSM,
    FEATURE_MIGRATION,
    FEATURE_SECCOMP,
    FEATURE_SWAP,
    FEATURE_USERFAULT,
    FEATURE_USERFAULT_MOVE,
    FEATURE_END,
};

enum point_use {
    USED_BY_FENTRY = 1,
    USED_BY_TRACEPOINT = 2,
    USED_FOR_REREADING = 4, /* by a fentry set that lacks one of FACTS_OF_PAGES */
    USED_FOR_CGROUP = 8,
    USED_FOR_LOCALITY = 16,
    USED_FOR_NAME = 32,
};

/* Whether a task can be preempted there, on a kernel that preempts. */
enum point_context {
    CONTEXT_PREEMPTIBLE,
    CONTEXT_SPINLOCK, /* only on a real-time kernel */
    CONTEXT_INTERRUPTS_OFF,
    /* It can, but the hook is on common system calls, where a kprobe costs more than a skip. */
    CONTEXT_SYSTEM_CALL,
};

struct point_facts {
    enum point_use uses;
    enum fact fact; /* 0 if there is no tracing without it */
    enum kernel_feature feature;
    enum point_context context;
};

extern const struct point_facts hook_points[POINT_END];

/* A bit for each feature that the running kernel has. No hooked name is asked, as names change. */
unsigned kernel_features(void);

#endif
