/* Runs each policy call through the engine, and compares its answer with the kernel's. */
#ifndef NUMATRACE_MODEL_CALLS_H
#define NUMATRACE_MODEL_CALLS_H

#include "model/model.h"

/* One call while it is being worked through. */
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

void call_begin(struct model *model, const struct range_event *event);
void call_apply(struct model *model, const struct call_event *event);

/* Notes that a task has changed the mappings, which may upset another's call. */
void space_layout_changed(struct model *model, struct space *space, uint32_t task);

/* For range_calls.c. */
struct user_mask call_user_mask(struct call *call, int which, uint64_t pointer, uint64_t maxnode);
bool call_raced(const struct call *call);
/* Counts a divergence unless the kernel's result is one that the engine allows. */
bool call_check_result(struct call *call);
void call_mbind(struct call *call);
void call_home_node(struct call *call);

#endif
