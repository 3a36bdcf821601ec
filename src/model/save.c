#include "model/save.h"

#include "event/encode.h"
#include "model/areas.h"
#include "model/save_items.h"
#include "model/tasks.h"

bool model_is_at_rest(const struct model *model)
{
    table_for_each (struct task, task, &model->tasks)
        if (task->observed_policies.count || task->pinned.count || task->unmoved.pages)
            return false;
    table_for_each (struct space, space, &model->spaces)
        if (space->remaps.count)
            return false;
    return true;
}

static void save_machine(struct saver *saver)
{
    const struct model *model = saver->model;
    struct machine_event *machine = xmemdup(model->machine_event, model->machine_event->head.size);
    struct unhooked_event unhooked = {.facts = model->unhooked};

    /* Times go on counting from the start of the trace. */
    machine->head.time = model->began;
    saver->sink.take(saver->sink.context, &machine->head);
    free(machine);
    if (unhooked.facts)
        saver_send_event(saver, &unhooked.head, EVENT_UNHOOKED, sizeof(unhooked));
}

static void save_circumstances(struct saver *saver)
{
    const struct circumstances *circumstances = &saver->model->circumstances;

    vector_for_each (setting, &circumstances->clock) {
        struct host_event *host = xmemdup(circumstances->host, circumstances->host->head.size);

        host->head.time = saver->model->began + setting->since;
        host->wall_time = setting->wall_time;
        host->utc_offset = setting->utc_offset;
        saver->sink.take(saver->sink.context, &host->head);
        free(host);
    }
    vector_for_each (target, &circumstances->targets) {
        struct target_event event =
            target_event_of(target->index, target->kind, target->text, target->state, 0);

        saver_send_event(saver, &event.head, EVENT_TARGET, event.head.size);
    }
}

static void save_memory_reading(struct saver *saver, const struct memory_reading *reading)
{
    const struct memory_readings *readings = &saver->model->memory;

    if (!reading)
        return;
    size_t size = reading->count * sizeof(reading->nodes[0]);
    struct node_memory_event *event = xcalloc(1, sizeof(*event) + size);

    event->taken = reading->taken;
    event->flags = readings->watches_spills ? MEMORY_SPILLS_WATCHED : 0;
    event->count = (uint32_t)reading->count;
    memcpy(event->nodes, reading->nodes, size);
    saver_send_event(saver, &event->head, EVENT_NODE_MEMORY, sizeof(*event) + size);
    free(event);
}

/* As a loss of no events: the file has lost none, but what it starts from awaits a repair. */
static void save_damage(struct saver *saver)
{
    const struct damage *damage = &saver->model->damage;

    if (!damage->awaits_repair)
        return;
    bool is_confined = !damage->unconfined_until && damage->keys.count <= MOST_KEYS_IN_LOSS;
    struct confined_loss_event *event =
        xcalloc(1, sizeof(*event) + damage->keys.count * sizeof(event->keys[0]));

    event->loss.until = damage->until;
    table_for_each (struct damaged_key, entry, &damage->keys)
        event->keys[event->key_count++] = entry->key;
    saver_send_event(saver, &event->loss.head, EVENT_LOSS,
                     is_confined ? sizeof(*event) + event->key_count * sizeof(event->keys[0])
                                 : sizeof(event->loss));
    free(event);
}

static void save_cgroups(struct saver *saver)
{
    for (size_t age = ARRAY_SIZE(saver->model->cgroups.by_id); age--;) {
        table_for_each (struct known_cgroup, cgroup, &saver->model->cgroups.by_id[age]) {
            struct cgroup_event event = {.id = cgroup->id};

            event.length = wire_names_of(cgroup->path, event.names);
            saver_send_event(saver, &event.head, EVENT_CGROUP,
                             offsetof(struct cgroup_event, names) + event.length);
        }
    }
}

/*
 * A checkpoint also has the usual events for tasks and policies, from which event lines take their
 * names. The model passes over them.
 */
static void save_object_policy(struct saver *saver, const struct object *object,
                               const struct policy_range *range)
{
    struct object_policy_event usual = {.object = object->key,
                                        .first = range->first,
                                        .end = range->end,
                                        .occasion = MAPPING_FOUND,
                                        .policy = wire_policy_of(policy_of(range->instance))};
    struct saved_object_policy event = {.object = object->key,
                                        .first = range->first,
                                        .end = range->end,
                                        .policy = save_policy(saver, range->instance)};

    saver_send_event(saver, &usual.head, EVENT_OBJECT_POLICY, sizeof(usual));
    saver_send(saver, &event.saved, SAVED_OBJECT_POLICY, sizeof(event));
}

static void save_object(struct saver *saver, const struct object *object)
{
    if (!saver_mark(saver, object, SAVED_OBJECT))
        return;
    struct object_event name = {.object = object->key, .kind = object->kind};
    struct saved_object event = {
        .object = object->key,
        .forgotten = object->forgotten,
        .touch_site = object->touch_site,
        .touch_space = object->touch_space,
        .ended = object->ended,
        .is_code = object->is_code,
        .had_pages = object->had_pages,
    };

    /* One that was never named has no slash, and gets its stand-in again. */
    name.length = object->path[0] == '/' ? (uint32_t)wire_names_of(object->path, name.names) : 0;
    if (object->claimed_nodes)
        event.claimed_nodes = wire_mask_of(object->claimed_nodes);
    saver_send_event(saver, &name.head, EVENT_OBJECT,
                     offsetof(struct object_event, names) + name.length);
    saver_send(saver, &event.saved, SAVED_OBJECT, sizeof(event));
    vector_for_each (range, &object->policies)
        save_object_policy(saver, object, range);
    save_pages(saver, &object->pages,
               &(struct saved_pages){.object = object->key, .tree = TREE_OF_OBJECT});
}

static void describe_task(struct saver *saver, const struct task *task, struct event head)
{
    struct task_event usual = {
        .head = head,
        .pid = task->actor->pid,
        .tid = task->actor->tid,
        .flags = task->space ? TASK_TRACED : 0,
        .allowed = wire_mask_of(&task->allowed),
        .policy = wire_policy_of(policy_of(task->policy)),
    };

    memcpy(usual.comm, task->actor->comm, sizeof(usual.comm));
    saver_send_event(saver, &usual.head, EVENT_TASK, sizeof(usual));
}

static void save_task(struct saver *saver, const struct task *task)
{
    struct saved_task event = {
        .saved.head = {.cpu_node = task->cpu_node >= 0 && task->cpu_node < MAX_NODES
                                       ? (uint16_t)task->cpu_node
                                       : WIRE_NO_NODE,
                       .task = task->id,
                       .space = task->space ? task->space->id : 0},
        .allowed = wire_mask_of(&task->allowed),
        .previously_allowed = wire_mask_of(&task->previously_allowed),
        .created = task->created,
        .last_announced = task->last_announced,
        .touch_address = task->touch_address,
        .touch_time = task->touch_time,
        .call_began = task->call_began,
        .call_start = task->call_start,
        .call_end = task->call_end,
        .move_failures = task->move_failures,
        .last_fill = task->last_fill,
        .query_maxnode = task->query_maxnode,
        .creator = task->creator,
        .call_site = task->call_site,
        .touch_site = task->touch_site,
        .policy_known = task->policy_known,
        .set_own_policy = task->set_own_policy,
        .awaits_rebind = task->awaits_rebind,
        .saw_exec = task->saw_exec,
        .just_queried = task->just_queried,
        .is_in_probe = task->before_probe.is_set,
        .set_own_policy_before_probe = task->before_probe.set_own_policy,
    };

    event.actor = save_actor(saver, task->actor);
    event.policy = save_policy(saver, task->policy);
    event.inherited = save_policy(saver, task->inherited);
    event.abandoned = save_policy(saver, task->abandoned);
    event.policy_before_probe = save_policy(saver, task->before_probe.policy);
    describe_task(saver, task, event.saved.head);
    saver_send(saver, &event.saved, SAVED_TASK, sizeof(event));
}

static void save_area(struct saver *saver, const struct space *space, const struct area *area)
{
    struct saved_area event = {
        .saved.head.space = space->id,
        .vma = {area->start, area->end, area->pgoff, .flags = area->flags},
        .mapping = area->mapping,
        .created = area->created,
        .changed_in_call = area->changed_in_call,
        .touch_site = area->touch_site,
        .policy = save_policy(saver, area->policy),
        .unverified = area->unverified,
        .vacated = area->vacated,
        .unconfirmed = area->unconfirmed,
    };

    save_object(saver, area->object);
    if (area->object)
        event.vma.object = area->object->key;
    saver_send(saver, &event.saved, SAVED_AREA, sizeof(event));
    if (!area->policy)
        return;
    struct mapping_event usual = {event.saved.head, event.vma,
                                  area->start,      area->end,
                                  MAPPING_FOUND,    wire_policy_of(&area->policy->policy)};

    usual.vma.flags |= VMA_HAS_POLICY;
    saver_send_event(saver, &usual.head, EVENT_MAPPING, sizeof(usual));
}

static void save_space_alone(struct saver *saver, const struct space *space)
{
    struct saved_space event = {
        .saved.head.space = space->id,
        .allowed = wire_mask_of(&space->allowed),
        .created = space->created,
        .cpuset_changed = space->cpuset_changed,
        .damaged_since = space->damaged_since,
        .losing_until = space->losing_until,
        .scan_began = space->scan_began,
        .changed_at = {space->changes[0].time, space->changes[1].time},
        .changed_by = {space->changes[0].task, space->changes[1].task},
        .process = save_actor(saver, space->process),
        .fork_generation = save_generation(saver, space->fork_generation),
        .ended = space->ended,
        .replaced = space->replaced,
        .damaged = space->damaged,
        .awaits_rebind = space->awaits_rebind,
        .has_swapped = space->has_swapped,
        .unscanned = space->unscanned,
        .scan = space->scan,
    };

    saver_send(saver, &event.saved, SAVED_SPACE,
               saver_end_with(&event, event.program, space->program));
    vector_for_each (visit, &space->visits) {
        struct saved_visit saved = {
            .saved.head = {.cpu_node = (uint16_t)visit->node, .space = space->id},
            .time = visit->time};

        if (visit->node >= 0 && visit->node < MAX_NODES)
            saver_send(saver, &saved.saved, SAVED_VISIT, sizeof(saved));
    }
}

static void save_space(struct saver *saver, const struct space *space)
{
    struct saved_pages owner = {.saved.head.space = space->id, .tree = TREE_OF_SPACE};

    save_space_alone(saver, space);
    vector_for_each (task, &space->tasks)
        save_task(saver, *task);
    for (const struct area *area = area_from(space, 0); area; area = area_next(area))
        save_area(saver, space, area);
    save_pages(saver, &space->pages, &owner);
    owner.tree = TREE_UNCONFIRMED;
    save_pages(saver, &space->unconfirmed, &owner);
}

void model_save(const struct model *model, struct event_sink sink)
{
    struct saver saver = {.model = model, .sink = sink};
    struct saved_begin begin = {.serials = model->serials,
                                .full_scan_began = model->full_scan_began,
                                .unread_ranges = model->unread_ranges,
                                .last_spill = model->memory.last_spill};
    struct saved_head end = {0};

    save_machine(&saver);
    save_circumstances(&saver);
    saver_send(&saver, &begin.saved, SAVED_BEGIN, sizeof(begin));
    save_memory_reading(&saver, model->memory.previous);
    save_memory_reading(&saver, model->memory.latest);
    save_damage(&saver);
    save_cgroups(&saver);
    table_for_each (struct space, space, &model->spaces)
        save_space(&saver, space);
    table_for_each (struct task, task, &model->tasks)
        if (!task->space)
            save_task(&saver, task);
    table_for_each (struct object, object, &model->objects)
        save_object(&saver, object);
    saver_send(&saver, &end, SAVED_END, sizeof(end));
    table_free(&saver.numbers);
}
