#include "event/decode.h"

#include <string.h>

#include "event/saved.h"
#include "util/memory.h"

_Static_assert(sizeof(struct wire_mask) == sizeof(struct nodemask), "masks are copied whole");

struct nodemask event_mask(const struct wire_mask *mask)
{
    struct nodemask nodes;

    memcpy(&nodes, mask, sizeof(nodes));
    return nodes;
}

struct policy event_policy(const struct kernel_dialect *dialect, const struct wire_policy *wire)
{
    struct policy policy = POLICY_DEFAULT;

    if (wire->mode == MODE_DEFAULT)
        return policy;
    policy.mode = wire->mode;
    policy.flags = wire->flags & (MODE_NUMA_BALANCING | MODE_RELATIVE_NODES | MODE_STATIC_NODES);
    policy.keeps_user_mask = policy_flags_keep_user_mask(dialect, policy.flags);
    policy.home_node =
        wire->home_node >= 0 && wire->home_node < MAX_NODES ? wire->home_node : NO_NODE;
    /* The kernel leaves both masks of a LOCAL policy uninitialised. */
    if (wire->mode != MODE_LOCAL) {
        policy.nodes = event_mask(&wire->nodes);
        policy.remembered = event_mask(&wire->remembered);
    }
    return policy;
}

struct policy event_mapping_policy(const struct kernel_dialect *dialect,
                                   const struct mapping_event *event)
{
    return event->vma.flags & VMA_HAS_POLICY ? event_policy(dialect, &event->policy)
                                             : POLICY_DEFAULT;
}

void event_query(const struct queries_event *event, uint64_t address, struct call_event *call)
{
    *call = (struct call_event){
        .head = event->head,
        .call = CALL_GET_MEMPOLICY,
        .flags = event->args[0] ? CALL_MODE_READ : 0,
        .args = {event->args[0], event->args[1], event->args[2], address, event->args[4]},
        .mode_out = event->mode_out,
        .masks[0].bits.words[0] = event->mask,
    };
    call->head.type = EVENT_CALL;
    call->head.size = sizeof(*call);
}

enum loss_kind event_loss_kind(const struct loss_event *event)
{
    return event->head.size >= sizeof(*event) ? event->kind : LOSS_UNSPECIFIED;
}

const struct confined_loss_event *event_confined_loss(const struct loss_event *event)
{
    return event->head.size >= sizeof(struct confined_loss_event) ? (const void *)event : NULL;
}

const char *event_host_text(const struct host_event *event, enum host_text which)
{
    size_t offset = 0;

    for (unsigned passed = 0; passed < which && offset < event->length; passed++)
        offset += strlen(event->texts + offset) + 1;
    return offset < event->length ? event->texts + offset : "";
}

struct clock_setting event_clock_setting(const struct host_event *event, uint64_t origin)
{
    return (struct clock_setting){event->head.time > origin ? event->head.time - origin : 0,
                                  event->wall_time, event->utc_offset};
}

struct event_sites event_sites_of(const struct event *event)
{
    const struct saved_origin *origin = (const void *)event;
    const struct saved_task *task = (const void *)event;
    const void *body = event;

    if (event->type == EVENT_SITE)
        return (struct event_sites){{((const struct site_event *)body)->site}};
    if (event->type == EVENT_SAMPLE)
        return (struct event_sites){{((const struct sample_event *)body)->site}};
    switch (event->type == EVENT_SAVED ? origin->saved.part : SAVED_END) {
    case SAVED_POLICY:
        return (struct event_sites){{((const struct saved_policy *)body)->site}};
    case SAVED_OBJECT:
        return (struct event_sites){{((const struct saved_object *)body)->touch_site}};
    case SAVED_AREA:
        return (struct event_sites){{((const struct saved_area *)body)->touch_site}};
    case SAVED_ORIGIN:
        return (struct event_sites){{origin->touch_site, origin->move_site}};
    case SAVED_TASK:
        return (struct event_sites){{task->touch_site, task->call_site}};
    default:
        return (struct event_sites){{0}};
    }
}

uint64_t event_page_count(const struct event *event)
{
    const struct pages_event *batch = (const void *)event;
    const struct saved_pages *saved = (const void *)event;
    uint64_t pages = 0;

    if (event->type == EVENT_SAVED && saved->saved.part == SAVED_PAGES)
        return saved->repeats ? SAVED_STRETCH_PAGES : saved_period(saved);
    for (size_t i = 0; event->type == EVENT_PAGES && i < batch->run_count; i++)
        pages += batch->runs[i].node == WIRE_NO_NODE ? 0 : batch->runs[i].count;
    return pages;
}

struct kernel_dialect event_dialect(const struct machine_event *event)
{
    return (struct kernel_dialect){
        .weighted_interleave = event->flags & MACHINE_WEIGHTED_INTERLEAVE,
        .balancing_preferred_many = event->flags & MACHINE_BALANCING_PREFERRED_MANY,
        .interleave_by_index = event->flags & MACHINE_INTERLEAVE_BY_INDEX,
        .balancing_forgets_mask = event->flags & MACHINE_BALANCING_FORGETS_MASK,
    };
}

void event_machine(const struct machine_event *event, struct machine *machine)
{
    *machine = (struct machine){
        .dialect = event_dialect(event),
        .page_shift = event->page_shift,
        .pmd_order = event->pmd_order,
        .max_nodes = (int)event->max_nodes,
        .node_id_count = (int)event->node_id_count,
        .online = event_mask(&event->online),
        .with_memory = event_mask(&event->with_memory),
        .with_cpus = event_mask(&event->with_cpus),
        .distances = event->distances,
    };
    memcpy(machine->weights, event->weights, sizeof(machine->weights));
}

static char *join_from_leaf(const char *names, size_t size)
{
    /* Each component's NUL becomes its slash, so the lengths agree. */
    char *path = xcalloc(size + 2, 1);
    size_t place = size;

    for (size_t offset = 0; offset < size;) {
        size_t length = strnlen(names + offset, size - offset - 1);

        place -= length + 1;
        path[place] = '/';
        memcpy(path + place + 1, names + offset, length);
        offset += length + 1;
    }
    return path;
}

char *event_object_path(const struct object_event *event)
{
    return join_from_leaf(event->names, event->length);
}

char *event_cgroup_path(const struct cgroup_event *event)
{
    return event->length ? join_from_leaf(event->names, event->length) : xstrdup("/");
}

const char *hook_set_name(enum hook_set hooks)
{
    static const char *const names[] = {"auto", "fentry", "tracepoint", "none"};

    return names[hooks];
}

const char *policy_call_name(enum policy_call call)
{
    static const char *const names[CALL_END] = {
        "mbind",      "set_mempolicy", "get_mempolicy", "set_mempolicy_home_node",
        "move_pages", "migrate_pages",
    };

    return names[call];
}

const char *move_reason_name(enum move_reason reason)
{
    static const char *const names[REASON_END] = {
        [REASON_COMPACTION] = "compaction",
        [REASON_MEMORY_FAILURE] = "memory-failure",
        [REASON_HOTPLUG] = "hotplug",
        [REASON_SYSCALL] = "syscall",
        [REASON_MBIND] = "mbind",
        [REASON_BALANCING] = "numa-balancing",
        [REASON_CONTIGUOUS] = "contiguous-allocation",
        [REASON_PIN] = "long-term-pin",
        [REASON_DEMOTION] = "demotion",
        [REASON_DAMON] = "damon",
        [REASON_MOVE_PAGES] = "move_pages",
        [REASON_MIGRATE_PAGES] = "migrate_pages",
        [REASON_CPUSET] = "cpuset-change",
    };

    return reason < REASON_END && names[reason] ? names[reason] : "other";
}
