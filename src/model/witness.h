/*
 * Holds the engine's policies against those that the kernel was seen to have. Where they differ
 * the model follows the kernel, and counts a divergence unless it knows that it missed something.
 */
#ifndef NUMATRACE_MODEL_WITNESS_H
#define NUMATRACE_MODEL_WITNESS_H

#include "model/model.h"

enum trust {
    TRUST_ENGINE, /* a difference is a divergence */
    TRUST_KERNEL, /* the engine could not have known */
};

void witness_thread(struct model *model, struct task *task, const struct nodemask *allowed,
                    const struct policy *policy);

/* `caller` is the task whose call explains a new policy, if there is one. */
void witness_addresses(struct model *model, struct space *space, const struct witness *witness,
                       enum trust trust, const struct task *caller);
void witness_object(struct model *model, const struct space *space, const struct witness *witness,
                    enum trust trust, const struct task *caller);

/* The task whose mbind() or set_mempolicy_home_node() is under way in a range, or NULL. */
const struct task *call_in_flight(const struct space *space, uint64_t start, uint64_t end);

/* A policy that `caller` has just set; `caller` may be NULL. Gives NULL for a range's default. */
struct standing *standing_set_by(struct model *model, const struct task *caller,
                                 const struct policy *policy, bool of_range);

void rebind_apply(struct model *model, const struct rebind_event *event);

#endif
