#include "model/witness.h"

#include <inttypes.h>

#include "model/areas.h"
#include "model/objects.h"
#include "model/tasks.h"

#define POLICY_TEXT_SIZE 96

static bool identical(const struct policy *a, const struct policy *b)
{
    return a == b || (policy_equal(a, b) && nodemask_equal(&a->remembered, &b->remembered));
}

static bool rebind_could_explain(const struct policy *ours, const struct policy *kernels)
{
    return ours->mode != MODE_DEFAULT && ours->mode == kernels->mode &&
           ours->flags == kernels->flags && ours->home_node == kernels->home_node;
}

struct standing *standing_set_by(struct model *model, const struct task *caller,
                                 const struct policy *policy, bool of_range)
{
    if (policy->mode == MODE_DEFAULT && (of_range || !caller))
        return NULL;
    struct standing *standing = standing_new(policy, ++model->serials);

    standing->time = model->now;
    if (caller) {
        standing->setter = RETAIN(caller->actor);
        standing->space = caller->space ? caller->space->id : 0;
        standing->site = caller->call_site;
        standing->time = caller->call_began ? caller->call_began : model->now;
    }
    return standing;
}

static void report(struct model *model, const struct space *space, const char *subject,
                   uint64_t position, const struct policy *ours, const struct policy *kernels)
{
    char expected[POLICY_TEXT_SIZE], found[POLICY_TEXT_SIZE];

    model_diverged(model, space, "%s 0x%" PRIx64 ": the engine has %s, the kernel %s", subject,
                   position, policy_format(ours, expected, sizeof(expected)),
                   policy_format(kernels, found, sizeof(found)));
}

static void rebind_to(struct standing **standing, const struct nodemask *allowed)
{
    struct policy policy = *policy_of(*standing);

    policy_rebind(&policy, allowed);
    if (*standing && !identical(&policy, &(*standing)->policy))
        standing_replace(standing, standing_rebound(*standing, &policy));
}

static void set_cpuset(struct model *model, struct task *task, const struct nodemask *allowed)
{
    struct space *space = task->space;

    task->previously_allowed = task->allowed;
    task->allowed = *allowed;
    if (!space)
        return;
    space->cpuset_changed = model->now;
    /* While threads are rebound one by one, the first that has the old nodes ends the search. */
    struct nodemask all = {0};

    vector_for_each (member, &space->tasks) {
        all = nodemask_or(&all, &(*member)->allowed);
        if (nodemask_is_subset(&space->allowed, &all))
            break;
    }
    space->allowed = nodemask_or(&all, allowed);
}

static void rebind_thread(struct model *model, struct task *task, const struct nodemask *allowed)
{
    if (!nodemask_equal(&task->allowed, allowed))
        set_cpuset(model, task, allowed);
    rebind_to(&task->policy, allowed);
    rebind_to(&task->inherited, allowed);
}

static void adopt_thread(struct model *model, struct task *task, const struct nodemask *allowed,
                         const struct policy *policy)
{
    task->allowed = *allowed;
    if (!identical(policy_of(task->policy), policy))
        standing_replace(&task->policy, standing_set_by(model, NULL, policy, false));
    if (task->space) {
        task->space->allowed = nodemask_or(&task->space->allowed, allowed);
        standing_replace(&task->inherited, RETAIN(task->policy));
    }
    task->policy_known = true;
}

void witness_thread(struct model *model, struct task *task, const struct nodemask *allowed,
                    const struct policy *policy)
{
    if (!task->policy_known || !task->space) {
        adopt_thread(model, task, allowed, policy);
        return;
    }
    bool matches = identical(policy_of(task->policy), policy);

    /* The tracepoint set learns of a cpuset change only from its result. */
    if (!nodemask_equal(&task->allowed, allowed)) {
        if (matches)
            set_cpuset(model, task, allowed);
        else
            rebind_thread(model, task, allowed);
        matches = identical(policy_of(task->policy), policy);
    }
    if (matches)
        return;
    if (rebind_could_explain(policy_of(task->policy), policy)) {
        /* The thread may have seen a rebind before the hook that reports it has run. */
        task->awaits_rebind = model_is_told(model, FACT_REBIND);
        standing_replace(&task->policy, standing_rebound(task->policy, policy));
        return;
    }
    report(model, task->space, "thread", task->actor->tid, policy_of(task->policy), policy);
    standing_replace(&task->policy, standing_set_by(model, NULL, policy, false));
}

const struct task *call_in_flight(const struct space *space, uint64_t start, uint64_t end)
{
    if (!space || !space->calls_in_flight)
        return NULL;
    vector_for_each (member, &space->tasks)
        if ((*member)->call_began && (*member)->call_start < end && (*member)->call_end > start)
            return *member;
    return NULL;
}

static void follow_kernel(struct model *model, struct space *space, struct area *area,
                          const struct policy *policy, enum trust trust, const struct task *caller)
{
    const struct policy *ours = policy_of(area->policy);

    if (!caller && rebind_could_explain(ours, policy)) {
        space->awaits_rebind |= trust == TRUST_ENGINE && model_is_told(model, FACT_REBIND);
        standing_replace(&area->policy, standing_rebound(area->policy, policy));
        return;
    }
    if (trust == TRUST_ENGINE)
        report(model, space, "address", area->start, ours, policy);
    area->changed_in_call = caller ? caller->call_began : 0;
    standing_replace(&area->policy, standing_set_by(model, caller, policy, true));
}

void witness_addresses(struct model *model, struct space *space, const struct witness *witness,
                       enum trust trust, const struct task *caller)
{
    for (struct area *area = area_from(space, witness->start); area && area->start < witness->end;
         area = area_next(area)) {
        /* Mappings that merge keep one policy, and the masks last bound to need not agree. */
        if (!policy_equal(policy_of(area->policy), &witness->policy)) {
            area = areas_isolate(space, area->start > witness->start ? area->start : witness->start,
                                 area->end < witness->end ? area->end : witness->end,
                                 model->machine.page_shift);
            follow_kernel(model, space, area, &witness->policy,
                          area->unverified && !caller ? TRUST_KERNEL : trust, caller);
        } else if (!identical(policy_of(area->policy), &witness->policy)) {
            standing_replace(&area->policy, standing_rebound(area->policy, &witness->policy));
        }
        area->unverified = false;
    }
}

void witness_object(struct model *model, const struct space *space, const struct witness *witness,
                    enum trust trust, const struct task *caller)
{
    struct object *object = object_get(model, &witness->object, VMA_SHMEM);

    for (uint64_t index = witness->start, end; index < witness->end; index = end) {
        end = witness->end;
        const struct policy *ours = policy_of(object_policy_at(object, index, &end));

        if (policy_equal(ours, &witness->policy))
            continue;
        if (trust == TRUST_ENGINE)
            report(model, space, "shared page", index, ours, &witness->policy);
        struct standing *standing = standing_set_by(model, caller, &witness->policy, true);

        object_set_policy(object, index, end, standing);
        standing_release(standing);
    }
}

void rebind_apply(struct model *model, const struct rebind_event *event)
{
    struct nodemask allowed = event_mask(&event->allowed);
    struct task *task = task_find(model, event->head.task);
    struct space *space = model_space(model, event->head.space);

    if (task) {
        if (!task->awaits_rebind)
            rebind_thread(model, task, &allowed);
        else if (!nodemask_equal(&task->allowed, &allowed))
            set_cpuset(model, task, &allowed);
        task->awaits_rebind = false;
    } else if (space && !event->head.task) {
        for (struct area *area = area_from(space, 0); area; area = area_next(area)) {
            rebind_to(&area->policy, &allowed);
            area->unverified |= space->awaits_rebind || space->calls_in_flight;
        }
        space->awaits_rebind = false;
    }
}
