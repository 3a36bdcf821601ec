#include "event/encode.h"

#include <string.h>

#include "util/memory.h"

struct wire_mask wire_mask_of(const struct nodemask *nodes)
{
    struct wire_mask mask;

    memcpy(&mask, nodes, sizeof(mask));
    return mask;
}

struct wire_policy wire_policy_of(const struct policy *policy)
{
    if (policy->mode == MODE_DEFAULT)
        return (struct wire_policy){0};
    return (struct wire_policy){policy->mode, policy->flags, policy->home_node,
                                wire_mask_of(&policy->nodes), wire_mask_of(&policy->remembered)};
}

struct target_event target_event_of(size_t index, enum target_kind kind, const char *text,
                                    enum target_state state, uint64_t time)
{
    struct target_event event = {.head = {.type = EVENT_TARGET, .time = time},
                                 .index = (uint8_t)index,
                                 .kind = kind,
                                 .state = state,
                                 .length = (uint32_t)strnlen(text, sizeof(event.text))};

    event.head.size = (uint32_t)offsetof(struct target_event, text) + event.length;
    memcpy(event.text, text, event.length);
    return event;
}

size_t wire_names_of(const char *path, char names[WIRE_PATH_SIZE])
{
    size_t length = 0;

    for (size_t end = strlen(path), start; end; end = start ? start - 1 : 0) {
        const char *slash = memrchr(path, '/', end);

        start = slash ? (size_t)(slash - path) + 1 : 0;
        if (length + end - start >= WIRE_PATH_SIZE)
            break;
        memcpy(names + length, path + start, end - start);
        length += end - start + (end > start);
    }
    return length;
}

struct machine_event *machine_event_new(const struct machine *machine, enum hook_set hooks,
                                        uint64_t time)
{
    size_t nodes = (size_t)machine->node_id_count;
    size_t size = sizeof(struct machine_event) + (nodes * nodes + 7) / 8 * 8;
    struct machine_event *event = xcalloc(1, size);
    const struct kernel_dialect *dialect = &machine->dialect;

    event->head = (struct event){.type = EVENT_MACHINE, .size = (uint32_t)size, .time = time};
    event->hooks = hooks;
    event->flags = (dialect->weighted_interleave ? MACHINE_WEIGHTED_INTERLEAVE : 0) |
                   (dialect->balancing_preferred_many ? MACHINE_BALANCING_PREFERRED_MANY : 0) |
                   (dialect->interleave_by_index ? MACHINE_INTERLEAVE_BY_INDEX : 0) |
                   (dialect->balancing_forgets_mask ? MACHINE_BALANCING_FORGETS_MASK : 0);
    event->page_shift = machine->page_shift;
    event->pmd_order = machine->pmd_order;
    event->max_nodes = (uint32_t)machine->max_nodes;
    event->node_id_count = (uint32_t)nodes;
    event->online = wire_mask_of(&machine->online);
    event->with_memory = wire_mask_of(&machine->with_memory);
    event->with_cpus = wire_mask_of(&machine->with_cpus);
    memcpy(event->weights, machine->weights, sizeof(event->weights));
    for (size_t i = 0; i < nodes * nodes; i++)
        event->distances[i] = machine->distances       ? machine->distances[i]
                              : i / nodes == i % nodes ? 10
                                                       : 20;
    return event;
}
