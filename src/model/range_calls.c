#include "model/range_calls.h"

#include <errno.h>

#include "model/areas.h"
#include "model/cross_check.h"
#include "model/left_behind.h"

typedef VECTOR(struct vma_part) part_list;

static struct nodemask resident_nodes(const struct call *call, uint64_t start, uint64_t end)
{
    struct nodemask nodes = {0};
    struct page_state state;

    for (uint64_t page = model_page(call->model, start); page < model_page(call->model, end);) {
        page = page_tree_run(&call->space->pages, page, model_page(call->model, end), &state);
        if (page_is_resident(state))
            nodemask_add(&nodes, state.node);
    }
    return nodes;
}

/* Where mappings lie is a fact from the kernel; their policies and pages are the model's own. */
static part_list parts_of(const struct call *call, bool with_pages)
{
    /* Most calls have one, and room for more would cost a search of the heap. */
    part_list parts = {xrealloc(NULL, 1, sizeof(struct vma_part)), 0, 1};

    vector_for_each (observed, &call->task->observed_policies) {
        if (object_key_is_set(&observed->object))
            continue;
        const struct area *area = area_from(call->space, observed->start);

        *vector_append(&parts) = (struct vma_part){
            .start = observed->start,
            .end = observed->end,
            .policy = area && !area->unverified ? *policy_of(area->policy) : observed->policy,
            .resident = with_pages ? resident_nodes(call, observed->start, observed->end)
                                   : (struct nodemask){{0}},
            .unmigratable = observed->unmigratable,
        };
    }
    return parts;
}

static const struct observed_policy *observed_at(const struct call *call, uint64_t address)
{
    vector_for_each (observed, &call->task->observed_policies)
        if (!object_key_is_set(&observed->object) && observed->start <= address &&
            address < observed->end)
            return observed;
    return NULL;
}

/* The kernel skips a mapping whose own copy is already right, whatever its object holds. */
static void install(const struct call *call, struct area *area, struct policy_instance *instance)
{
    struct model *model = call->model;
    bool unchanged = policy_equal(policy_of(area->policy), policy_of(instance)) &&
                     (!area->changed_in_call || area->changed_in_call != call->task->call_began);

    if (unchanged && area->policy)
        return;
    policy_instance_replace(&area->policy, RETAIN(instance));
    if (unchanged || !area->object || area->object->kind != OBJECT_SHMEM)
        return;
    if (instance)
        instance->address_base = area->start - model_bytes(model, area->pgoff);
    /* An area can span mappings. One that has merged gives the object the policy for all of it. */
    const struct observed_policy *first = observed_at(call, area->start);
    const struct observed_policy *last = observed_at(call, area->end - 1);
    uint64_t start = first ? first->mapping_start : area->start;
    uint64_t end = last ? last->mapping_end : area->end;

    object_set_policy(area->object, area_index(model, area, model_page(model, start)),
                      area_index(model, area, model_page(model, end)), instance);
}

static void compare_with_kernel(const struct call *call, bool agreed)
{
    bool raced = call_raced(call);
    enum trust trust = agreed && !raced && !call->unpredictable ? TRUST_ENGINE : TRUST_KERNEL;
    const struct task *caller = !agreed || call->outcome.installs ? call->task : NULL;

    vector_for_each (observed, &call->task->observed_policies) {
        if (!object_key_is_set(&observed->object)) {
            cross_check_addresses(call->model, call->space, observed, trust, caller);
            for (struct area *area = area_from(call->space, observed->start);
                 raced && area && area->start < observed->end; area = area_next(area))
                area->unverified = true;
        } else {
            /* Any process that maps the object may have changed it meanwhile. */
            const struct object *object = object_find(call->model, &observed->object);
            bool only_ours = object && object->mappings <= call->task->observed_policies.count &&
                             model_has_hooks_for(call->model, FACT_SHMEM_POLICY);

            cross_check_object(call->model, call->space, observed, only_ours ? trust : TRUST_KERNEL,
                               caller);
        }
    }
    space_layout_changed(call->model, call->space, call->task->id);
}

static struct area *first_affected(const struct call *call)
{
    return areas_isolate(call->space, call->outcome.start, call->outcome.end,
                         call->model->machine.page_shift);
}

static void note_doubts(struct call *call)
{
    call->unpredictable |= call->event->flags & CALL_MAPPINGS_CUT || call_raced(call);
}

void call_mbind(struct call *call)
{
    const __u64 *args = call->event->args;
    struct mbind_call mbind = {args[0], args[1], args[2], call_user_mask(call, 0, args[3], args[4]),
                               (uint32_t)args[5]};
    bool strict = mbind.flags & MBIND_STRICT, moves = mbind.flags & (MBIND_MOVE | MBIND_MOVE_ALL);
    bool has_unread_pages = call->event->flags & CALL_PAGES_CUT;
    part_list parts = parts_of(call, strict || moves);

    note_doubts(call);
    policy_mbind(&call->model->machine, &call->caller, &mbind, parts.items, parts.count,
                 &call->outcome);
    vector_free(&parts);
    /* Other threads' faults and the moves already told both blur which pages the kernel met. */
    if (strict && (call->error == EIO) != (call->outcome.error == EIO) &&
        (moves || call->space->tasks.count > 1 || call->space->unscanned || has_unread_pages))
        call->unpredictable = true;
    bool agreed = call_check_result(call) && call->error != ENOMEM;

    if (agreed && call->outcome.installs) {
        struct policy_instance *instance =
            policy_instance_set_by(call->model, call->task, &call->outcome.policy, true);

        if (instance)
            instance->covers_unread_pages = has_unread_pages && !moves;
        for (struct area *area = first_affected(call); area && area->start < call->outcome.end;
             area = area_next(area))
            install(call, area, instance);
        policy_instance_release(instance);
    }
    compare_with_kernel(call, agreed);
    /* No range at all: it asks only whether the kernel takes the mode. */
    call->is_probe = !mbind.start && !mbind.length;
    if (call->outcome.installs && (!call->error || call->error == EIO))
        left_behind_mark(call->model, call->task, &call->outcome, mbind.flags);
}

/* The call keeps a policy's nodes, so those that it leaves show what a change of cpuset did. */
static void follow_unseen_rebinds(const struct call *call)
{
    vector_for_each (observed, &call->task->observed_policies) {
        if (object_key_is_set(&observed->object))
            continue;
        for (struct area *area = area_from(call->space, observed->start);
             area && area->start < observed->end; area = area_next(area)) {
            const struct policy *ours = policy_of(area->policy);
            struct policy before = observed->policy;

            before.home_node = ours->home_node;
            if (rebind_could_explain(ours, &before) && !policy_equal(ours, &before))
                policy_instance_replace(&area->policy,
                                        policy_instance_rebound(area->policy, &before));
        }
    }
}

void call_home_node(struct call *call)
{
    if (!model_has_hooks_for(call->model, FACT_REBIND) && !call->space->damaged)
        follow_unseen_rebinds(call);
    const __u64 *args = call->event->args;
    struct home_node_call home = {args[0], args[1], args[2], args[3]};
    part_list parts = parts_of(call, false);

    note_doubts(call);
    policy_set_home_node(&call->model->machine, &home, parts.items, parts.count, &call->outcome);
    vector_free(&parts);
    bool agreed = call_check_result(call) && call->error != ENOMEM;

    for (struct area *area = agreed && call->outcome.installs ? first_affected(call) : NULL;
         area && area->start < call->outcome.end; area = area_next(area)) {
        if (!area->policy)
            continue;
        /* The pages stay held to the mbind() that named the nodes. */
        struct policy_instance *instance = policy_instance_copy(area->policy);

        instance->policy.home_node = (int32_t)home.node;
        install(call, area, instance);
        policy_instance_release(instance);
    }
    compare_with_kernel(call, agreed);
}
