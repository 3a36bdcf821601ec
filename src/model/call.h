/* One policy call while it is being worked through. */
#ifndef NUMATRACE_MODEL_CALL_H
#define NUMATRACE_MODEL_CALL_H

#include "model/tasks.h"
#include "policy/calls.h"

struct call {
    struct model *model;
    struct task *task;
    struct space *space;
    const struct call_event *event;
    struct caller caller;
    int error; /* the kernel's */
    struct call_outcome outcome;
    bool unpredictable; /* the engine lacked something that decided the result */
    bool is_probe;
};

/* What a move that failed, or was refused, has left where it was. In base pages. */
struct stranded {
    uint64_t pages;
    uint64_t shared; /* of those, as far as is known */
    uint64_t pinned;
    int error; /* the status of some of the others, or 0 */
    bool is_estimate;
    uint64_t attempt; /* the same for another try at the same pages */
};

/* A policy call, with what the engine made of it. */
struct call_record {
    const struct call_event *event;
    const struct task *task;
    const struct call_outcome *outcome;
    int error;                      /* the kernel's */
    const struct policy *installed; /* NULL if nothing was */
    bool is_probe;                  /* it only asks whether the kernel has a feature */
    struct stranded stranded;
    uint32_t count; /* of calls that differ only in their address */
};

struct user_mask call_user_mask(struct call *call, int which, uint64_t pointer, uint64_t maxnode);

/* Whether another thread may have changed the mappings meanwhile. */
bool call_raced(const struct call *call);

/* Counts a divergence unless the kernel's result is one that the engine allows. */
bool call_check_result(struct call *call);

#endif
