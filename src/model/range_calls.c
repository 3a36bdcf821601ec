/* mbind() and set_mempolicy_home_node(): the calls that change the policy of a range. */
#include <errno.h>

#include "model/areas.h"
#include "model/calls.h"
#include "model/objects.h"
#include "model/pages.h"
#include "model/witness.h"

typedef VECTOR(struct span) span_list;

static struct nodemask resident_nodes(const struct call *call, uint64_t start, uint64_t end)
{
    struct nodemask nodes = {0};
    struct cell cell;

    for (uint64_t page = model_page(call->model, start); page < model_page(call->model, end);) {
        page = ledger_run(&call->space->pages, page, model_page(call->model, end), &cell);
        if (cell_is_resident(cell))
            nodemask_add(&nodes, cell.node);
    }
    return nodes;
}

/* Where mappings lie is a fact from the kernel; their policies and pages are the model's own. */
static span_list spans_of(const struct call *call, bool with_pages)
{
    span_list spans = {0};

    vector_for_each (witness, &call->task->witnesses) {
        if (object_key_is_set(&witness->object))
            continue;
        const struct area *area = area_from(call->space, witness->start);

        *vector_append(&spans) = (struct span){
            .start = witness->start,
            .end = witness->end,
            .policy = area && !area->unverified ? *policy_of(area->policy) : witness->policy,
            .resident = with_pages ? resident_nodes(call, witness->start, witness->end)
                                   : (struct nodemask){{0}},
            .unmigratable = witness->unmigratable,
        };
    }
    return spans;
}

static const struct witness *witness_at(const struct call *call, uint64_t address)
{
    vector_for_each (witness, &call->task->witnesses)
        if (!object_key_is_set(&witness->object) && witness->start <= address &&
            address < witness->end)
            return witness;
    return NULL;
}

/* The kernel skips a mapping whose own copy is already right, whatever its object holds. */
static void install(const struct call *call, struct area *area, struct standing *standing)
{
    struct model *model = call->model;
    bool unchanged = policy_equal(policy_of(area->policy), policy_of(standing)) &&
                     (!area->changed_in_call || area->changed_in_call != call->task->call_began);

    if (unchanged && area->policy)
        return;
    standing_replace(&area->policy, RETAIN(standing));
    if (unchanged || !area->object || area->object->kind != OBJECT_SHMEM)
        return;
    if (standing)
        standing->address_base = area->start - model_bytes(model, area->pgoff);
    /* If the mapping has merged with a neighbour, the object gets the policy for both. */
    const struct witness *merged = witness_at(call, area->start);
    uint64_t start = merged ? merged->mapping_start : area->start,
             end = merged ? merged->mapping_end : area->end;

    object_set_policy(area->object, area_index(model, area, model_page(model, start)),
                      area_index(model, area, model_page(model, end)), standing);
}

static void compare_with_kernel(const struct call *call, bool agreed)
{
    bool raced = call_raced(call);
    enum trust trust = agreed && !raced && !call->unpredictable ? TRUST_ENGINE : TRUST_KERNEL;
    const struct task *caller = !agreed || call->outcome.installs ? call->task : NULL;

    vector_for_each (witness, &call->task->witnesses) {
        if (!object_key_is_set(&witness->object)) {
            witness_addresses(call->model, call->space, witness, trust, caller);
            for (struct area *area = area_from(call->space, witness->start);
                 raced && area && area->start < witness->end; area = area_next(area))
                area->unverified = true;
        } else {
            /* Any process that maps the object may have changed it meanwhile. */
            const struct object *object = object_find(call->model, &witness->object);
            bool only_ours = object && object->mappings <= call->task->witnesses.count &&
                             model_is_told(call->model, FACT_SHMEM_POLICY);

            witness_object(call->model, call->space, witness, only_ours ? trust : TRUST_KERNEL,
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
    span_list spans = spans_of(call, strict || moves);

    note_doubts(call);
    policy_mbind(&call->model->machine, &call->caller, &mbind, spans.items, spans.count,
                 &call->outcome);
    vector_free(&spans);
    /* Other threads' faults and the moves already told both blur which pages the kernel met. */
    if (strict && (call->error == EIO) != (call->outcome.error == EIO) &&
        (moves || call->space->tasks.count > 1 || call->space->unscanned))
        call->unpredictable = true;
    bool agreed = call_check_result(call) && call->error != ENOMEM;

    if (agreed && call->outcome.installs) {
        struct standing *standing =
            standing_set_by(call->model, call->task, &call->outcome.policy, true);

        for (struct area *area = first_affected(call); area && area->start < call->outcome.end;
             area = area_next(area))
            install(call, area, standing);
        standing_release(standing);
    }
    compare_with_kernel(call, agreed);
    if (moves && call->outcome.installs && (!call->error || call->error == EIO))
        pages_left_behind(call->model, call->task, &call->outcome, mbind.flags & MBIND_MOVE_ALL);
}

void call_home_node(struct call *call)
{
    const __u64 *args = call->event->args;
    struct home_node_call home = {args[0], args[1], args[2], args[3]};
    span_list spans = spans_of(call, false);

    note_doubts(call);
    policy_set_home_node(&call->model->machine, &home, spans.items, spans.count, &call->outcome);
    vector_free(&spans);
    bool agreed = call_check_result(call) && call->error != ENOMEM;

    for (struct area *area = agreed && call->outcome.installs ? first_affected(call) : NULL;
         area && area->start < call->outcome.end; area = area_next(area)) {
        if (!area->policy)
            continue;
        /* The pages stay held to the mbind() that named the nodes. */
        struct standing *standing = xmemdup(area->policy, sizeof(*standing));

        standing->references = 1;
        standing->rebound = NULL;
        standing->policy.home_node = (int32_t)home.node;
        RETAIN(standing->setter);
        install(call, area, standing);
        standing_release(standing);
    }
    compare_with_kernel(call, agreed);
}
