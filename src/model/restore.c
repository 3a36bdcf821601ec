#include "model/restore.h"

#include <sys/param.h>

#include "event/saved.h"
#include "model/areas.h"
#include "model/lifecycle.h"

/* It holds a reference to each. */
struct restoration {
    VECTOR(struct actor *) actors;
    VECTOR(struct policy_instance *) policies;
    VECTOR(struct fork_generation *) generations;
    VECTOR(struct origin *) origins;
};

#define NUMBERED(model, kind, number)                         \
    ((number) && (number) <= (model)->restoration->kind.count \
         ? (model)->restoration->kind.items[(number)-1]       \
         : NULL)

static struct actor *actor_numbered(const struct model *model, uint64_t number)
{
    return NUMBERED(model, actors, number);
}

static struct policy_instance *policy_numbered(const struct model *model, uint64_t number)
{
    return NUMBERED(model, policies, number);
}

static int16_t node_of(uint16_t wire)
{
    return (int16_t)(wire == WIRE_NO_NODE ? NO_NODE : wire);
}

static void restore_begin(struct model *model, const struct saved_begin *event)
{
    model->restoration = xcalloc(1, sizeof(*model->restoration));
    model->resumed = model->now;
    model->serials = event->serials;
    model->full_scan_began = event->full_scan_began;
    model->unread_ranges = event->unread_ranges;
    model->memory.last_spill = event->last_spill;
}

static void restore_actor(struct model *model, const void *body)
{
    const struct saved_actor *event = body;
    struct actor *actor = actor_new(event->pid, event->tid, event->comm, event->in_kernel);

    actor->cgroup = *event->cgroup ? cgroup_intern(&model->cgroups, event->cgroup) : NULL;
    *vector_append(&model->restoration->actors) = actor;
}

static void restore_policy(struct model *model, const void *body)
{
    const struct saved_policy *event = body;
    struct policy policy = event_policy(&model->machine.dialect, &event->policy);
    struct policy_instance *instance = policy_instance_new(&policy, event->serial);
    struct policy_instance *overrides = policy_numbered(model, event->overrides);
    struct policy_instance *rebound = policy_numbered(model, event->rebound);
    struct actor *setter = actor_numbered(model, event->setter);

    instance->setter = RETAIN(setter);
    instance->space = event->space;
    instance->site = event->site;
    instance->time = event->time;
    instance->address_base = event->address_base;
    instance->withdrawn = event->withdrawn;
    instance->call_was_lost = event->call_was_lost;
    instance->covers_unread_pages = event->covers_unread_pages;
    /* Releasing one relies on these two to keep its recursion shallow. */
    if (overrides && !overrides->overrides)
        instance->overrides = RETAIN(overrides);
    if (rebound && rebound->overrides == instance->overrides)
        instance->rebound = RETAIN(rebound);
    *vector_append(&model->restoration->policies) = instance;
}

static void restore_generation(struct model *model, const void *body)
{
    const struct saved_generation *event = body;
    struct fork_generation *generation = fork_generation_new(event->space);

    generation->forked = event->forked;
    *vector_append(&model->restoration->generations) = generation;
}

static void restore_origin(struct model *model, const void *body)
{
    const struct saved_origin *event = body;
    struct page_history history = {
        .governing = policy_numbered(model, event->governing),
        .held_to = policy_numbered(model, event->held_to),
        .intended = policy_numbered(model, event->intended),
        .actor = actor_numbered(model, event->actor),
        .fork_generation = NUMBERED(model, generations, event->fork_generation),
        .mapping = event->mapping,
        .touch_site = event->touch_site,
        .move_site = event->move_site,
        .from_node = node_of(event->from_node),
        .arrival = MIN(event->arrival, ARRIVED_UNSEEN),
        .reason = event->reason,
        .fit = MIN(event->fit, FIT_ILLEGAL),
        .order = event->order,
        .flags = event->flags,
    };
    struct origin *origin = origin_intern(&model->origins, &history, event->time);

    origin->short_node = node_of(event->short_node);
    if (event->memory_count && !origin->memory)
        origin->memory =
            memory_reading_new(event->memory_taken, event->memory, event->memory_count);
    *vector_append(&model->restoration->origins) = origin;
}

static void restore_object(struct model *model, const void *body)
{
    const struct saved_object *event = body;
    struct object *object = object_get(model, &event->object, 0);
    struct nodemask claimed = event_mask(&event->claimed_nodes);

    object->forgotten = event->forgotten;
    object->touch_site = event->touch_site;
    object->touch_space = event->touch_space;
    object->ended = event->ended;
    object->is_code = event->is_code;
    object->had_pages = event->had_pages;
    if (!nodemask_is_empty(&claimed) && !object->claimed_nodes)
        object->claimed_nodes = xmemdup(&claimed, sizeof(claimed));
}

static void restore_object_policy(struct model *model, const void *body)
{
    const struct saved_object_policy *event = body;

    object_set_policy(object_get(model, &event->object, VMA_SHMEM), event->first, event->end,
                      policy_numbered(model, event->policy));
}

static void restore_space(struct model *model, const void *body)
{
    const struct saved_space *event = body;

    if (!event->saved.head.space || space_find(model, event->saved.head.space))
        return;
    struct space *space = space_new(model, event->saved.head.space);
    struct fork_generation *generation = NUMBERED(model, generations, event->fork_generation);
    struct actor *process = actor_numbered(model, event->process);

    if (generation) {
        fork_generation_release(space->fork_generation);
        space->fork_generation = RETAIN(generation);
    }
    space->process = RETAIN(process);
    space->allowed = event_mask(&event->allowed);
    space->created = event->created;
    space->cpuset_changed = event->cpuset_changed;
    space->damaged_since = event->damaged_since;
    space->losing_until = event->losing_until;
    space->scan_began = event->scan_began;
    for (size_t i = 0; i < ARRAY_SIZE(space->changes); i++)
        space->changes[i] = (struct layout_change){event->changed_by[i], event->changed_at[i]};
    space->ended = event->ended;
    space->replaced = event->replaced;
    space->damaged = event->damaged;
    space->awaits_rebind = event->awaits_rebind;
    space->has_swapped = event->has_swapped;
    space->unscanned = event->unscanned;
    space->program = *event->program ? xstrdup(event->program) : NULL;
    space_set_scan(model, space, MIN(event->scan, SCAN_REDUNDANT));
}

static void restore_visit(struct model *model, const void *body)
{
    const struct saved_visit *event = body;
    struct space *space = space_find(model, event->saved.head.space);

    if (space && space->visits.count < MAX_NODES)
        *vector_append(&space->visits) =
            (struct cpu_visit){node_of(event->saved.head.cpu_node), event->time};
}

static void restore_policies_of_task(const struct model *model, struct task *task,
                                     const struct saved_task *event)
{
    const struct {
        struct policy_instance **place;
        uint32_t number;
    } policies[] = {
        {&task->policy, event->policy},
        {&task->inherited, event->inherited},
        {&task->abandoned, event->abandoned},
        {&task->before_probe.policy, event->policy_before_probe},
    };

    for (size_t i = 0; i < ARRAY_SIZE(policies); i++) {
        struct policy_instance *instance = policy_numbered(model, policies[i].number);

        /* Only a range's policy overrides another. */
        *policies[i].place = instance && !instance->overrides ? RETAIN(instance) : NULL;
    }
    task->policy_known = event->policy_known;
    task->set_own_policy = event->set_own_policy;
    task->awaits_rebind = event->awaits_rebind;
    task->before_probe.is_set = event->is_in_probe;
    task->before_probe.set_own_policy = event->set_own_policy_before_probe;
}

static void restore_task(struct model *model, const void *body)
{
    const struct saved_task *event = body;

    if (task_find(model, event->saved.head.task))
        return;
    struct task *task = task_get(model, event->saved.head.task);
    struct space *space = space_find(model, event->saved.head.space);
    struct actor *actor = actor_numbered(model, event->actor);

    if (space) {
        task_join_space(model, task, space);
        task->call_began = event->call_began;
        space->calls_in_flight += task->call_began != 0;
    }
    if (actor) {
        actor_release(task->actor);
        task->actor = RETAIN(actor);
    }
    restore_policies_of_task(model, task, event);
    task->cpu_node = node_of(event->saved.head.cpu_node);
    task->allowed = event_mask(&event->allowed);
    task->previously_allowed = event_mask(&event->previously_allowed);
    task->creator = event->creator;
    task->created = event->created;
    task->last_announced = event->last_announced;
    task->touch_address = event->touch_address;
    task->touch_time = event->touch_time;
    task->call_start = event->call_start;
    task->call_end = event->call_end;
    task->move_failures = event->move_failures;
    task->last_fill = event->last_fill;
    task->query_maxnode = event->query_maxnode;
    task->call_site = event->call_site;
    task->touch_site = event->touch_site;
    task->saw_exec = event->saw_exec;
    task->just_queried = event->just_queried;
}

static void restore_area(struct model *model, const void *body)
{
    const struct saved_area *event = body;
    struct space *space = space_find(model, event->saved.head.space);
    struct area area = {
        .start = event->vma.start,
        .end = event->vma.end,
        .pgoff = event->vma.pgoff,
        .mapping = event->mapping,
        .created = event->created,
        .flags = event->vma.flags,
        .touch_site = event->touch_site,
        .policy = policy_numbered(model, event->policy),
        .changed_in_call = event->changed_in_call,
        .unverified = event->unverified,
        .vacated = event->vacated,
        .unconfirmed = event->unconfirmed,
    };

    if (space)
        areas_restore(model, space, area, &event->vma.object);
}

static struct page_tree *tree_of(struct model *model, const struct saved_pages *event)
{
    struct space *space = space_find(model, event->saved.head.space);

    if (event->tree == TREE_OF_OBJECT)
        return &object_get(model, &event->object, 0)->pages;
    if (!space)
        return NULL;
    return event->tree == TREE_OF_SPACE ? &space->pages : &space->unconfirmed;
}

static void restore_pages(struct model *model, const void *body)
{
    const struct saved_pages *event = body;
    struct page_tree *tree = tree_of(model, event);
    uint64_t page = event->first;
    uint64_t end = page + (event->repeats ? SAVED_STRETCH_PAGES : saved_period(event));

    for (size_t i = 0; tree && page < end; i = (i + 1) % event->run_count) {
        const struct saved_run *run = &event->runs[i];
        struct page_state state = {.origin = NUMBERED(model, origins, run->origin),
                                   .node = node_of(run->node),
                                   .in_swap = run->in_swap};

        if (state.origin)
            page_tree_set(tree, page, MIN(page + run->count, end), state);
        page += run->count;
    }
}

void restore_end(struct model *model)
{
    struct restoration *restoration = model->restoration;

    if (!restoration)
        return;
    vector_for_each (origin, &restoration->origins)
        origin_release(*origin);
    vector_for_each (generation, &restoration->generations)
        fork_generation_release(*generation);
    vector_for_each (policy, &restoration->policies)
        policy_instance_release(*policy);
    vector_for_each (actor, &restoration->actors)
        actor_release(*actor);
    vector_free(&restoration->origins);
    vector_free(&restoration->generations);
    vector_free(&restoration->policies);
    vector_free(&restoration->actors);
    free(restoration);
    model->restoration = NULL;
}

bool restore_takes(struct model *model, const struct event *event)
{
    static void (*const readers[SAVED_PART_END])(struct model *, const void *) = {
        [SAVED_ACTOR] = restore_actor,
        [SAVED_POLICY] = restore_policy,
        [SAVED_GENERATION] = restore_generation,
        [SAVED_ORIGIN] = restore_origin,
        [SAVED_OBJECT] = restore_object,
        [SAVED_OBJECT_POLICY] = restore_object_policy,
        [SAVED_SPACE] = restore_space,
        [SAVED_VISIT] = restore_visit,
        [SAVED_TASK] = restore_task,
        [SAVED_AREA] = restore_area,
        [SAVED_PAGES] = restore_pages,
    };
    const struct saved_head *saved = (const void *)event;

    if (event->type != EVENT_SAVED)
        return event->type != EVENT_CGROUP && event->type != EVENT_OBJECT &&
               event->type != EVENT_LOSS && event->type != EVENT_NODE_MEMORY;
    if (saved->part == SAVED_BEGIN && !model->resumed && !model->restoration)
        restore_begin(model, (const void *)event);
    else if (saved->part == SAVED_END)
        restore_end(model);
    else if (model->restoration && readers[saved->part])
        readers[saved->part](model, event);
    return true;
}
