#include "model/policy_calls.h"

#include <errno.h>

#include "model/areas.h"
#include "model/call.h"
#include "model/cross_check.h"
#include "model/divergences.h"
#include "model/range_calls.h"
#include "model/stranded.h"

/*
 * libnuma asks for the policy, tries a newer mode, and goes back. Its mask is the one that it got,
 * or every node; or node 0, usable or not, and then its maxnode is one less than it asked with.
 */
static bool is_mode_probe(const struct call *call)
{
    const struct nodemask *asked = &call->outcome.asked;
    uint32_t mode = (uint32_t)call->event->args[0];
    bool tries_node_0 = nodemask_count(asked) == 1 && nodemask_has(asked, 0) &&
                        call->event->args[2] + 1 == call->task->query_maxnode;

    return call->task->just_queried &&
           (mode == MODE_PREFERRED_MANY || mode == MODE_WEIGHTED_INTERLEAVE) &&
           (tries_node_0 || nodemask_is_empty(asked) ||
            nodemask_equal(asked, &call->caller.policy.nodes) ||
            nodemask_equal(asked, &call->caller.allowed));
}

static void track_override(struct task *task)
{
    if (policy_instances_agree(task->policy, task->inherited)) {
        if (task->abandoned)
            task->abandoned->withdrawn = true;
        policy_instance_replace(&task->abandoned, NULL);
    } else if (!task->abandoned && !nodemask_is_empty(&policy_of(task->inherited)->nodes)) {
        task->abandoned = policy_instance_new(&task->inherited->policy, task->inherited->serial);
    }
}

/* The policy is again the one that numactl or the program set, and not the library's. */
static bool undo_probe(struct task *task, const struct policy *installed)
{
    const struct before_probe *before = &task->before_probe;
    const struct policy *old = policy_of(before->policy);

    if (!before->is_set || !policy_equal(old, installed) ||
        !nodemask_equal(&old->remembered, &installed->remembered))
        return false;
    policy_instance_replace(&task->policy, RETAIN(before->policy));
    task->set_own_policy = before->set_own_policy;
    if (task->policy && task->set_own_policy)
        task->policy->withdrawn = false;
    return true;
}

static void install_thread_policy(struct call *call, const struct policy *policy)
{
    struct task *task = call->task;

    if (call->is_probe) {
        policy_instance_replace(&task->before_probe.policy, RETAIN(task->policy));
        task->before_probe.set_own_policy = task->set_own_policy;
    }
    /* A thread that merely inherited the policy takes it from nobody by leaving it. */
    if (task->policy && task->set_own_policy)
        task->policy->withdrawn = true;
    policy_instance_replace(&task->policy,
                            policy_instance_set_by(call->model, task, policy, false));
    task->set_own_policy = true;
}

static void call_set_mempolicy(struct call *call)
{
    const __u64 *args = call->event->args;
    struct task *task = call->task;
    struct user_mask mask = call_user_mask(call, 0, args[1], args[2]);
    struct policy kernels =
        event_policy(&call->model->machine.dialect, &call->event->thread_policy);

    policy_set_mempolicy(&call->model->machine, &call->caller, args[0], &mask, &call->outcome);
    call->is_probe = is_mode_probe(call);
    bool agreed = call_check_result(call) && !call->unpredictable;

    if (call->error)
        return;
    if (!undo_probe(task, &kernels))
        install_thread_policy(call, agreed ? &call->outcome.policy : &kernels);
    task->awaits_rebind = false;
    track_override(task);
}

static void compare_answer(struct call *call, const struct get_call *query,
                           const struct get_answer *answer)
{
    const struct call_event *event = call->event;
    struct nodemask written = event_mask(&event->masks[0].bits);
    bool differs = query->wants_mode && event->flags & CALL_MODE_READ && answer->mode_known &&
                   answer->mode != event->mode_out;

    if (query->wants_mask && !event->masks[0].flags)
        for (unsigned i = 0; i < answer->mask_words && i < NODEMASK_WORDS; i++)
            differs |= written.words[i] != answer->mask.words[i];
    /* The two outputs may overlap, and then neither says anything. */
    if (differs && !call->unpredictable && event->args[0] - event->args[1] >= sizeof(written))
        model_diverged(call->model, call->space,
                       "get_mempolicy() gave another answer than the engine");
}

static void call_get_mempolicy(struct call *call)
{
    const __u64 *args = call->event->args;
    struct model *model = call->model;
    struct get_call query = {
        .wants_mode = args[0],
        .wants_mask = args[1],
        .maxnode = args[2],
        .address = args[3],
        .flags = args[4],
        .page_node = NO_NODE,
        .next_interleave = NO_NODE,
    };
    struct area *area =
        call->task->observed_policies.count ? area_at(call->space, query.address) : NULL;
    uint64_t page = model_page(model, query.address), end = page + 1;
    struct get_answer answer;

    if (area)
        query.at_address = policy_of(area_policy_at(model, area, page, &end));
    call->unpredictable = query.flags & GET_ADDR && call_raced(call);
    policy_get_mempolicy(&model->machine, &call->caller, &query, &call->outcome, &answer);
    /* Whether the caller's memory can be read or written is not known here. */
    if (call->error == EFAULT && call->outcome.error != EFAULT) {
        query.page_unreadable = query.mode_unwritable = query.mask_unwritable = true;
        policy_get_mempolicy(&model->machine, &call->caller, &query, &call->outcome, &answer);
    }
    call->is_probe = call->outcome.refusal == REFUSAL_MAXNODE_TOO_SMALL &&
                     !(query.flags & GET_ADDR) && query.maxnode % 32 <= 1;
    if (call_check_result(call) && !call->error)
        compare_answer(call, &query, &answer);
}

/* Of another process, only what the kernel's answer shows is known. */
static struct move_target move_target_of(struct call *call)
{
    int32_t pid = (int32_t)call->event->args[0];

    if (!pid)
        return (struct move_target){.allowed = call->caller.allowed};
    call->unpredictable |= call->error == EACCES || call->error == EINVAL;
    return (struct move_target){
        .missing = call->error == ESRCH,
        .forbidden = call->error == EPERM,
        .allowed = (uint32_t)pid == call->task->actor->pid ? call->caller.allowed
                                                           : call->model->machine.with_memory,
    };
}

static void call_move_pages(struct call *call)
{
    const struct call_event *event = call->event;
    struct move_pages_call move = {
        .flags = event->args[5],
        .target = move_target_of(call),
        .nodes = event->args[3] ? event->nodes : NULL,
        .node_count = event->node_count,
    };

    /* An entry that fails to move ends the call before the later ones are looked at. */
    call->unpredictable |= event->result > 0 || call->error == EFAULT ||
                           (event->args[3] && event->node_count < event->args[1]);
    policy_move_pages(&call->model->machine, &call->caller, &move, &call->outcome);
    call_check_result(call);
}

static void call_migrate_pages(struct call *call)
{
    const __u64 *args = call->event->args;
    struct migrate_pages_call migrate = {
        .from = call_user_mask(call, 0, args[2], args[1]),
        .to = call_user_mask(call, 1, args[3], args[1]),
        .target = move_target_of(call),
    };

    policy_migrate_pages(&call->model->machine, &call->caller, &migrate, &call->outcome);
    call_check_result(call);
}

void call_begin(struct model *model, const struct range_event *event)
{
    struct task *task = task_get(model, event->head.task);

    if (!task->space)
        return;
    task->space->calls_in_flight += !task->call_began;
    task->call_began = model->now;
    task->call_start = event->start;
    task->call_end = event->end;
    task->move_failures = 0;
}

/* A query or a refused call changes nothing, so what the kernel holds must be what it held. */
static void check_unchanged(struct call *call)
{
    enum trust trust = call_raced(call) ? TRUST_KERNEL : TRUST_ENGINE;

    vector_for_each (observed, &call->task->observed_policies) {
        if (object_key_is_set(&observed->object))
            cross_check_object(call->model, call->space, observed, TRUST_KERNEL, NULL);
        else
            cross_check_addresses(call->model, call->space, observed, trust, NULL);
    }
}

static void run_engine(struct call *call)
{
    static void (*const handlers[CALL_END])(struct call *) = {
        [CALL_MBIND] = call_mbind,
        [CALL_SET_MEMPOLICY] = call_set_mempolicy,
        [CALL_GET_MEMPOLICY] = call_get_mempolicy,
        [CALL_HOME_NODE] = call_home_node,
        [CALL_MOVE_PAGES] = call_move_pages,
        [CALL_MIGRATE_PAGES] = call_migrate_pages,
    };
    const struct call_event *event = call->event;
    struct task *task = call->task;
    struct nodemask allowed = event_mask(&event->allowed);
    struct policy kernels = event_policy(&call->model->machine.dialect, &event->thread_policy);
    bool denied = event->flags & CALL_DENIED;

    if (denied || event->call == CALL_GET_MEMPOLICY)
        check_unchanged(call);
    if (event->call != CALL_SET_MEMPOLICY)
        cross_check_thread(call->model, task, &allowed, &kernels);
    call->caller =
        (struct caller){allowed, event->flags & CALL_CAP_SYS_NICE, *policy_of(task->policy)};
    if (!denied)
        handlers[event->call](call);
    if (event->call == CALL_SET_MEMPOLICY)
        cross_check_thread(call->model, task, &allowed, &kernels);
}

void call_apply(struct model *model, const struct call_event *event)
{
    struct task *task = task_get(model, event->head.task);
    struct call call = {
        .model = model,
        .task = task,
        .space = task->space,
        .event = event,
        .error = event->result < 0 && event->result > -4096 ? (int)-event->result : 0,
        .outcome.truncated_node = NO_NODE,
    };

    if (call.space) {
        task_seen_on(model, task, event->head.cpu_node);
        run_engine(&call);
        bool installed = call.outcome.installs && event->call <= CALL_SET_MEMPOLICY &&
                         (!call.error || call.error == call.outcome.possible_error);
        struct call_record record = {
            event,
            task,
            &call.outcome,
            call.error,
            installed ? &call.outcome.policy : NULL,
            call.is_probe,
            stranded_by(&call),
            1,
        };

        model->observer.call_made(model->observer.context, &record);
        call.space->calls_in_flight -= task->call_began != 0;
    }
    task->just_queried = event->call == CALL_GET_MEMPOLICY;
    task->query_maxnode = task->just_queried && event->args[1] ? event->args[2] : 0;
    task->before_probe.is_set = call.is_probe && event->call == CALL_SET_MEMPOLICY && !call.error;
    task->call_began = 0;
    task->observed_policies.count = task->pinned.count = 0;
    task->unmoved = (struct unmoved_event){0};
}

void queries_apply(struct model *model, const struct queries_event *event)
{
    static const struct call_outcome success = {.truncated_node = NO_NODE};
    struct task *task = task_find(model, event->head.task);
    struct call_event call;

    if (!task || !task->space)
        return;
    event_query(event, event->args[3], &call);
    task_seen_on(model, task, event->head.cpu_node);
    model->observer.call_made(
        model->observer.context,
        &(struct call_record){
            .event = &call, .task = task, .outcome = &success, .count = event->count});
}
