#include <stddef.h>
#include <stdlib.h>

#include "event/decode.h"
#include "event/limits.h"
#include "event/saved.h"

#define SECONDS_PER_DAY 86400

static const size_t least_size[EVENT_TYPE_END] = {
    [EVENT_MACHINE] = sizeof(struct machine_event),
    [EVENT_LOSS] = offsetof(struct loss_event, kind),
    [EVENT_SITE] = sizeof(struct site_event),
    [EVENT_STACK] = offsetof(struct stack_event, bytes),
    [EVENT_TASK] = sizeof(struct task_event),
    [EVENT_FORK] = sizeof(struct fork_event),
    [EVENT_INHERIT] = sizeof(struct range_event),
    [EVENT_EXEC] = sizeof(struct event),
    [EVENT_EXIT] = sizeof(struct event),
    [EVENT_SPACE_END] = sizeof(struct event),
    [EVENT_MAPPING] = offsetof(struct mapping_event, policy),
    [EVENT_UNMAP] = sizeof(struct range_event),
    [EVENT_DISCARD] = sizeof(struct range_event),
    [EVENT_REMAP] = sizeof(struct remap_event),
    [EVENT_PAGES] = offsetof(struct pages_event, runs),
    [EVENT_OBJECT] = offsetof(struct object_event, names),
    [EVENT_OBJECT_POLICY] = sizeof(struct object_policy_event),
    [EVENT_OBJECT_END] = sizeof(struct object_key_event),
    [EVENT_CALL_BEGIN] = sizeof(struct range_event),
    [EVENT_CALL] = sizeof(struct call_event),
    [EVENT_REBIND] = sizeof(struct rebind_event),
    [EVENT_MIGRATION] = sizeof(struct migration_event),
    [EVENT_STARVED] = offsetof(struct starved_event, wanted),
    [EVENT_UNREAD] = sizeof(struct range_event),
    [EVENT_CGROUP] = offsetof(struct cgroup_event, names),
    [EVENT_PROGRAM] = sizeof(struct object_key_event),
    [EVENT_SCAN] = sizeof(struct scan_event),
    [EVENT_UNHOOKED] = sizeof(struct unhooked_event),
    [EVENT_INTERRUPT] = offsetof(struct interrupt_event, code_start),
    [EVENT_SAMPLE] = sizeof(struct sample_event),
    [EVENT_SAMPLING] = sizeof(struct sampling_event),
    [EVENT_NODE] = sizeof(struct node_event),
    [EVENT_CPU_TIME] = sizeof(struct cpu_time_event),
    [EVENT_NODE_RECLAIM] = sizeof(struct node_reclaim_event),
    [EVENT_NODE_MEMORY] = sizeof(struct node_memory_event),
    [EVENT_REMAP_BEGIN] = sizeof(struct range_event),
    [EVENT_REMAP_END] = sizeof(struct event),
    [EVENT_PINNED] = sizeof(struct range_event),
    [EVENT_UNMOVED] = sizeof(struct unmoved_event),
    [EVENT_HOST] = sizeof(struct host_event),
    [EVENT_TARGET] = offsetof(struct target_event, text),
    [EVENT_SAVED] = sizeof(struct saved_head),
    [EVENT_QUERIES] = sizeof(struct queries_event),
};

static bool range_is_valid(uint64_t start, uint64_t end)
{
    return start <= end && end <= POSITION_LIMIT;
}

static bool vma_is_valid(const struct vma_facts *vma)
{
    return range_is_valid(vma->start, vma->end) && vma->huge_order < ORDER_LIMIT;
}

static bool machine_is_valid(const struct machine_event *event)
{
    uint64_t nodes = event->node_id_count;

    return event->hooks >= HOOKS_FENTRY && event->hooks <= HOOKS_NONE && event->page_shift >= 12 &&
           event->page_shift <= 18 && event->pmd_order < ORDER_LIMIT && nodes >= 1 &&
           nodes <= event->max_nodes && event->max_nodes <= MAX_NODES &&
           event->head.size >= sizeof(*event) + nodes * nodes;
}

static bool pages_are_valid(const struct pages_event *event)
{
    if (event->what >= PAGES_WHAT_END || event->reason >= REASON_END ||
        !vma_is_valid(&event->vma) || event->run_count > WIRE_BATCH_RUNS ||
        event->head.size < least_size[EVENT_PAGES] + event->run_count * sizeof(struct page_run))
        return false;
    uint64_t pages = 0;
    unsigned orders = 0;

    _Static_assert(!(PAGE_LIMIT & (PAGE_LIMIT - 1)) && !(ORDER_LIMIT & (ORDER_LIMIT - 1)),
                   "their bits can be tested together");
    for (const struct page_run *run = event->runs; run < event->runs + event->run_count; run++) {
        pages |= run->page;
        orders |= run->order;
        if (run->node >= MAX_NODES && run->node != WIRE_NO_NODE)
            return false;
    }
    return pages < PAGE_LIMIT && orders < ORDER_LIMIT;
}

static bool mapping_is_valid(const struct mapping_event *event)
{
    return vma_is_valid(&event->vma) && range_is_valid(event->start, event->end) &&
           (!(event->vma.flags & VMA_HAS_POLICY) || event->head.size >= sizeof(*event));
}

static bool remap_is_valid(const struct remap_event *event)
{
    return event->length <= POSITION_LIMIT &&
           range_is_valid(event->from, event->from + event->length) &&
           range_is_valid(event->to, event->to + event->length) &&
           (event->from + event->length <= event->to || event->to + event->length <= event->from);
}

static bool tail_fits(const struct event *event, uint64_t length, uint32_t limit)
{
    return length <= limit && event->size >= least_size[event->type] + length;
}

static bool node_memory_is_valid(const struct node_memory_event *event)
{
    if (!tail_fits(&event->head, event->count * sizeof(event->nodes[0]),
                   MAX_NODES * sizeof(event->nodes[0])))
        return false;
    for (size_t i = 0; i < event->count; i++)
        if (event->nodes[i].node >= MAX_NODES)
            return false;
    return true;
}

static bool starvation_is_valid(const struct starved_event *event)
{
    if (event->how == STARVED_HUGETLB_RESERVE)
        return event->head.size >= sizeof(*event);
    return event->how < STARVED_HUGETLB_RESERVE;
}

static bool loss_is_valid(const struct loss_event *event)
{
    const struct confined_loss_event *confined = event_confined_loss(event);

    if (event->head.size >= sizeof(*event) && event->kind >= LOSS_KIND_END)
        return false;
    if (!confined)
        return true;
    if (confined->key_count > MOST_KEYS_IN_LOSS ||
        event->head.size < sizeof(*confined) + confined->key_count * sizeof(confined->keys[0]))
        return false;
    for (size_t i = 0; i < confined->key_count; i++)
        if (confined->keys[i] >= LOSS_KEYS)
            return false;
    return true;
}

static bool host_is_valid(const struct host_event *event)
{
    return tail_fits(&event->head, event->length, WIRE_HOST_TEXTS_SIZE) && event->length &&
           !event->texts[event->length - 1] && llabs(event->utc_offset) < SECONDS_PER_DAY;
}

static bool target_is_valid(const struct target_event *event)
{
    return event->index < MOST_TARGETS && event->kind < TARGET_KIND_END &&
           event->state < TARGET_STATE_END &&
           tail_fits(&event->head, event->length, WIRE_PATH_SIZE);
}

bool event_is_valid(const struct event *event)
{
    const void *body = event;

    if (!event->type || event->type >= EVENT_TYPE_END || event->size < least_size[event->type])
        return false;
    switch (event->type) {
    case EVENT_MACHINE:
        return machine_is_valid(body);
    case EVENT_LOSS:
        return loss_is_valid(body);
    case EVENT_HOST:
        return host_is_valid(body);
    case EVENT_TARGET:
        return target_is_valid(body);
    case EVENT_SAVED:
        return saved_is_valid(body);
    case EVENT_UNHOOKED:
        return ((const struct unhooked_event *)body)->facts < FACT_END;
    case EVENT_PAGES:
        return pages_are_valid(body);
    case EVENT_MAPPING:
        return mapping_is_valid(body);
    case EVENT_REMAP:
        return remap_is_valid(body);
    case EVENT_STACK:
        return tail_fits(event, ((const struct stack_event *)body)->length, WIRE_STACK_SIZE);
    case EVENT_CGROUP:
        return tail_fits(event, ((const struct cgroup_event *)body)->length, WIRE_PATH_SIZE);
    case EVENT_SCAN:
        return ((const struct scan_event *)body)->step < SCAN_STEP_END;
    case EVENT_OBJECT: {
        const struct object_event *object = body;

        return object->kind <= OBJECT_HUGETLB && tail_fits(event, object->length, WIRE_PATH_SIZE);
    }
    case EVENT_INHERIT:
    case EVENT_UNMAP:
    case EVENT_DISCARD:
    case EVENT_REMAP_BEGIN:
    case EVENT_PINNED:
    case EVENT_UNREAD: {
        const struct range_event *range = body;

        return range_is_valid(range->start, range->end);
    }
    case EVENT_OBJECT_POLICY: {
        const struct object_policy_event *policy = body;

        return range_is_valid(policy->first, policy->end);
    }
    case EVENT_CALL: {
        const struct call_event *call = body;

        return call->call < CALL_END && call->node_count <= WIRE_MOVE_NODES;
    }
    case EVENT_QUERIES:
        return ((const struct queries_event *)body)->count - 1 < MOST_QUERIES_IN_EVENT;
    case EVENT_MIGRATION:
        return ((const struct migration_event *)body)->reason < REASON_END;
    case EVENT_SAMPLE:
        return ((const struct sample_event *)body)->address < POSITION_LIMIT &&
               event->cpu_node < MAX_NODES;
    case EVENT_SAMPLING:
        return ((const struct sampling_event *)body)->state < SAMPLING_STATE_END;
    case EVENT_NODE:
        return ((const struct node_event *)body)->node < MAX_NODES;
    case EVENT_NODE_RECLAIM:
        return ((const struct node_reclaim_event *)body)->node < MAX_NODES;
    case EVENT_NODE_MEMORY:
        return node_memory_is_valid(body);
    case EVENT_STARVED:
        return starvation_is_valid(body);
    default:
        return true;
    }
}
