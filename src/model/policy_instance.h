/* A policy, and the call that put it in force. It is reference-counted; NULL is no policy. */
#ifndef NUMATRACE_MODEL_POLICY_INSTANCE_H
#define NUMATRACE_MODEL_POLICY_INSTANCE_H

#include "model/actor.h"
#include "policy/policy.h"
#include "util/retain.h"

struct policy_instance {
    unsigned references;
    struct policy policy;
    uint64_t serial;      /* of the call; a rebind keeps it */
    struct actor *setter; /* NULL if the call was not seen */
    uint32_t space;       /* the setter's */
    uint32_t site;
    uint64_t time;
    uint64_t address_base; /* for an object: where the setter mapped index 0 */
    bool withdrawn;        /* a thread's policy that has since been replaced */
    bool call_was_lost;
    bool covers_unread_pages;          /* its range was too long to be read before the call */
    struct policy_instance *rebound;   /* what a cpuset change made of it */
    struct policy_instance *overrides; /* for a range: what its setter's program started under */
};

struct policy_instance *policy_instance_new(const struct policy *policy, uint64_t serial);

/* The same call's policy, for the caller to change. */
struct policy_instance *policy_instance_copy(const struct policy_instance *instance);

/* The same call's policy after a rebind. Gives the caller a reference. */
struct policy_instance *policy_instance_rebound(struct policy_instance *instance,
                                                const struct policy *policy);

void policy_instance_release(struct policy_instance *instance);

/* Stores an instance, taking over the caller's reference and dropping the old one. */
static inline void policy_instance_replace(struct policy_instance **place,
                                           struct policy_instance *instance)
{
    policy_instance_release(*place);
    *place = instance;
}

static inline const struct policy *policy_of(const struct policy_instance *instance)
{
    static const struct policy none = {.mode = MODE_DEFAULT, .home_node = NO_NODE};

    return instance ? &instance->policy : &none;
}

/* Whether two policies send pages to the same nodes in the same way. */
bool policy_instances_agree(const struct policy_instance *a, const struct policy_instance *b);

#endif
