#include "event/saved.h"

#include <stddef.h>

#include "event/limits.h"
#include "policy/nodemask.h"

static const size_t least_size[SAVED_PART_END] = {
    [SAVED_BEGIN] = sizeof(struct saved_begin),
    [SAVED_ACTOR] = offsetof(struct saved_actor, cgroup) + 1,
    [SAVED_POLICY] = sizeof(struct saved_policy),
    [SAVED_GENERATION] = sizeof(struct saved_generation),
    [SAVED_ORIGIN] = sizeof(struct saved_origin),
    [SAVED_OBJECT] = sizeof(struct saved_object),
    [SAVED_OBJECT_POLICY] = sizeof(struct saved_object_policy),
    [SAVED_SPACE] = offsetof(struct saved_space, program) + 1,
    [SAVED_VISIT] = sizeof(struct saved_visit),
    [SAVED_TASK] = sizeof(struct saved_task),
    [SAVED_AREA] = sizeof(struct saved_area),
    [SAVED_PAGES] = sizeof(struct saved_pages),
    [SAVED_END] = sizeof(struct saved_head),
};

static bool is_node_or_none(uint16_t node)
{
    return node < MAX_NODES || node == WIRE_NO_NODE;
}

static bool ends_in_text(const struct saved_head *event)
{
    return event->head.size < least_size[event->part] + SAVED_TEXT_SIZE &&
           !((const char *)event)[event->head.size - 1];
}

static bool origin_is_valid(const struct saved_origin *event)
{
    if (event->reason >= REASON_END || event->order >= ORDER_LIMIT ||
        !is_node_or_none(event->from_node) || !is_node_or_none(event->short_node) ||
        event->memory_count > MAX_NODES ||
        event->saved.head.size < sizeof(*event) + event->memory_count * sizeof(event->memory[0]))
        return false;
    for (size_t i = 0; i < event->memory_count; i++)
        if (event->memory[i].node >= MAX_NODES)
            return false;
    return true;
}

uint64_t saved_period(const struct saved_pages *event)
{
    uint64_t pages = 0;

    for (size_t i = 0; i < event->run_count; i++)
        pages += event->runs[i].count;
    return pages;
}

static bool pages_are_valid(const struct saved_pages *event)
{
    if (event->tree >= TREE_KIND_END || event->first >= PAGE_LIMIT || !event->run_count ||
        event->run_count > SAVED_STRETCH_PAGES ||
        event->saved.head.size < sizeof(*event) + event->run_count * sizeof(event->runs[0]))
        return false;
    for (const struct saved_run *run = event->runs; run < event->runs + event->run_count; run++)
        if (!run->count || !is_node_or_none(run->node) ||
            (run->node == WIRE_NO_NODE && !run->in_swap))
            return false;
    return saved_period(event) <= SAVED_STRETCH_PAGES;
}

bool saved_is_valid(const struct saved_head *event)
{
    const struct saved_object_policy *policy = (const void *)event;
    const struct saved_area *area = (const void *)event;

    if (event->part >= SAVED_PART_END || event->head.size < least_size[event->part] ||
        !is_node_or_none(event->head.cpu_node))
        return false;
    switch (event->part) {
    case SAVED_ACTOR:
    case SAVED_SPACE:
        return ends_in_text(event);
    case SAVED_ORIGIN:
        return origin_is_valid((const void *)event);
    case SAVED_OBJECT_POLICY:
        return policy->first <= policy->end && policy->end <= POSITION_LIMIT;
    case SAVED_AREA:
        return area->vma.start < area->vma.end && area->vma.end <= POSITION_LIMIT;
    case SAVED_PAGES:
        return pages_are_valid((const void *)event);
    default:
        return true;
    }
}
