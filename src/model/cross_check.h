/*
 * Holds the engine's policies against those that the kernel was seen to have. Where they differ
 * the model follows the kernel, and counts a divergence unless it knows that it missed something.
 */
#ifndef NUMATRACE_MODEL_CROSS_CHECK_H
#define NUMATRACE_MODEL_CROSS_CHECK_H

#include "model/tasks.h"

/* What the kernel held after a call, for part of an address space or of an object. */
struct observed_policy {
    struct object_key object; /* none for addresses */
    uint64_t start;
    uint64_t end;
    uint64_t mapping_start; /* the whole of the mapping that [start, end) is a part of */
    uint64_t mapping_end;
    bool unmigratable;
    struct policy policy;
};

enum trust {
    TRUST_ENGINE, /* a difference is a divergence */
    TRUST_KERNEL, /* the engine could not have known */
};

void cross_check_thread(struct model *model, struct task *task, const struct nodemask *allowed,
                        const struct policy *policy);

/* `caller` is the task whose call explains a new policy, if there is one. */
void cross_check_addresses(struct model *model, struct space *space,
                           const struct observed_policy *observed, enum trust trust,
                           const struct task *caller);
void cross_check_object(struct model *model, const struct space *space,
                        const struct observed_policy *observed, enum trust trust,
                        const struct task *caller);

/* The task whose mbind() or set_mempolicy_home_node() is under way in a range, or NULL. */
const struct task *call_in_flight(const struct space *space, uint64_t start, uint64_t end);

/* A policy that `caller` has just set; `caller` may be NULL. Gives NULL for a range's default. */
struct policy_instance *policy_instance_set_by(struct model *model, const struct task *caller,
                                               const struct policy *policy, bool of_range);

void rebind_apply(struct model *model, const struct rebind_event *event);

/* Whether the two differ in no more than a change of cpuset can alter. */
bool rebind_could_explain(const struct policy *ours, const struct policy *kernels);

#endif
