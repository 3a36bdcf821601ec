/* Chooses the hooks that fit this kernel, and how each is to be attached. It loads nothing. */
#ifndef NUMATRACE_CAPTURE_HOOKS_H
#define NUMATRACE_CAPTURE_HOOKS_H

#include <stddef.h>
#include <stdint.h>

#include "capture/hook_points.h"
#include "util/failure.h"

/* Where a task can be preempted inside a BPF program. */
struct preemption {
    bool in_functions;
    bool in_tracepoints;
    bool under_spinlocks;
};

struct hook_table {
    const struct hook_description *hooks;
    size_t count;
};

struct hook_request {
    enum hook_set set;
    bool follows_cgroup;
    bool follows_name;
    bool judges_locality;
    unsigned features;
    struct preemption preemption;
    bool has_kprobes;
    /* Optional: a last word on a function that BTF shows to fit. */
    bool (*can_attach)(const struct hook_description *hook);
};

struct hook_plan {
    const struct hook_description *hooks[POINT_END]; /* NULL where there is none */
    bool as_kprobe[POINT_END];
    uint64_t unhooked;              /* enum fact */
    const char *misfits[POINT_END]; /* the latest name of each target that cost a fact */
    bool rereads;                   /* page tables must make up for a missing fact */
    bool rereads_for_samples;       /* else the model would learn of pages only as they go */
    bool skips_possible;            /* a hook can be preempted, and there are no kprobes */
};

/* Fails if the set cannot do without a hook that does not fit. The plan points into the table. */
int hooks_plan(struct hook_table table, const struct hook_request *request, struct hook_plan *plan,
               struct failure *failure);

#endif
