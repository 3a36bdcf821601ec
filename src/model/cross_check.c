#include "model/cross_check.h"

#include <inttypes.h>
#include <sys/param.h>

#include "model/areas.h"
#include "model/divergences.h"

#define POLICY_TEXT_SIZE 96

static bool identical(const struct policy *a, const struct policy *b)
{
    return a == b || (policy_equal(a, b) && nodemask_equal(&a->remembered, &b->remembered));
}

bool rebind_could_explain(const struct policy *ours, const struct policy *kernels)
{
    return ours->mode != MODE_DEFAULT && ours->mode == kernels->mode &&
           ours->flags == kernels->flags && ours->home_node == kernels->home_node;
}

/* After a loss, other nodes are a lost call's work unless the cpuset is known to have changed. */
static bool call_was_lost(const struct space *space)
{
    return space->damaged && space->cpuset_changed < space->damaged_since;
}

struct policy_instance *policy_instance_set_by(struct model *model, const struct task *caller,
                                               const struct policy *policy, bool of_range)
{
    if (policy->mode == MODE_DEFAULT && (of_range || !caller))
        return NULL;
    struct policy_instance *instance = policy_instance_new(policy, ++model->serials);

    instance->time = model->now;
    if (of_range && caller && caller->saw_exec &&
        !nodemask_is_empty(&policy_of(caller->inherited)->nodes))
        instance->overrides = RETAIN(caller->inherited);
    if (caller) {
        instance->setter = RETAIN(caller->actor);
        instance->space = caller->space ? caller->space->id : 0;
        instance->site = caller->call_site;
        instance->time = caller->call_began ? caller->call_began : model->now;
    }
    return instance;
}

static void report(struct model *model, const struct space *space, const char *what,
                   uint64_t position, const struct policy *ours, const struct policy *kernels)
{
    char expected[POLICY_TEXT_SIZE], found[POLICY_TEXT_SIZE];

    model_diverged(model, space, "%s 0x%" PRIx64 ": the engine has %s, the kernel %s", what,
                   position, policy_format(ours, expected, sizeof(expected)),
                   policy_format(kernels, found, sizeof(found)));
}

static void rebind_to(struct policy_instance **instance, const struct nodemask *allowed)
{
    struct policy policy = *policy_of(*instance);

    policy_rebind(&policy, allowed);
    if (*instance && !identical(&policy, &(*instance)->policy))
        policy_instance_replace(instance, policy_instance_rebound(*instance, &policy));
}

static void set_cpuset(struct model *model, struct task *task, const struct nodemask *allowed)
{
    struct space *space = task->space;

    model->surroundings++;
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
        policy_instance_replace(&task->policy, policy_instance_set_by(model, NULL, policy, false));
    if (task->space) {
        task->space->allowed = nodemask_or(&task->space->allowed, allowed);
        policy_instance_replace(&task->inherited, RETAIN(task->policy));
    }
    task->policy_known = true;
}

void cross_check_thread(struct model *model, struct task *task, const struct nodemask *allowed,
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
    if (rebind_could_explain(policy_of(task->policy), policy) && !call_was_lost(task->space)) {
        /* The thread may have seen a rebind before the hook that reports it has run. */
        task->awaits_rebind = model_has_hooks_for(model, FACT_REBIND);
        policy_instance_replace(&task->policy, policy_instance_rebound(task->policy, policy));
        return;
    }
    report(model, task->space, "thread", task->actor->tid, policy_of(task->policy), policy);
    if (task->policy && task->set_own_policy)
        task->policy->withdrawn = true;
    policy_instance_replace(&task->policy, policy_instance_set_by(model, NULL, policy, false));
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

    if (!caller && rebind_could_explain(ours, policy) && !call_was_lost(space)) {
        space->awaits_rebind |= trust == TRUST_ENGINE && model_has_hooks_for(model, FACT_REBIND);
        policy_instance_replace(&area->policy, policy_instance_rebound(area->policy, policy));
        return;
    }
    if (trust == TRUST_ENGINE)
        report(model, space, "address", area->start, ours, policy);
    area->changed_in_call = caller ? caller->call_began : 0;
    policy_instance_replace(&area->policy, policy_instance_set_by(model, caller, policy, true));
    if (area->policy)
        area->policy->call_was_lost = !caller && space->damaged;
}

void cross_check_addresses(struct model *model, struct space *space,
                           const struct observed_policy *observed, enum trust trust,
                           const struct task *caller)
{
    for (struct area *area = area_from(space, observed->start); area && area->start < observed->end;
         area = area_next(area)) {
        /* Mappings that merge keep one policy, and the masks last bound to need not agree. */
        if (!policy_equal(policy_of(area->policy), &observed->policy)) {
            /* A refused call's range can end inside a huge page, where no mapping does. */
            bool is_whole = area->flags & VMA_HUGETLB && observed->mapping_end;
            uint64_t start = is_whole ? observed->mapping_start : observed->start;
            uint64_t end = is_whole ? observed->mapping_end : observed->end;

            area = areas_isolate(space, MAX(area->start, start), MIN(area->end, end),
                                 model->machine.page_shift);
            follow_kernel(model, space, area, &observed->policy,
                          area->unverified && !caller ? TRUST_KERNEL : trust, caller);
        } else if (!identical(policy_of(area->policy), &observed->policy)) {
            policy_instance_replace(&area->policy,
                                    policy_instance_rebound(area->policy, &observed->policy));
        }
        area->unverified = false;
    }
}

void cross_check_object(struct model *model, const struct space *space,
                        const struct observed_policy *observed, enum trust trust,
                        const struct task *caller)
{
    struct object *object = object_get(model, &observed->object, VMA_SHMEM);

    for (uint64_t index = observed->start, end; index < observed->end; index = end) {
        end = observed->end;
        const struct policy *ours = policy_of(object_policy_at(object, index, &end));

        if (policy_equal(ours, &observed->policy))
            continue;
        if (trust == TRUST_ENGINE)
            report(model, space, "shared page", index, ours, &observed->policy);
        struct policy_instance *instance =
            policy_instance_set_by(model, caller, &observed->policy, true);

        if (instance)
            instance->call_was_lost = !caller && model->damage.awaits_repair;
        object_set_policy(object, index, end, instance);
        policy_instance_release(instance);
    }
}

void rebind_apply(struct model *model, const struct rebind_event *event)
{
    struct nodemask allowed = event_mask(&event->allowed);
    struct task *task = task_find(model, event->head.task);
    struct space *space = space_find(model, event->head.space);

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
