#include "model/apply.h"

#include <sys/param.h>

#include "model/areas.h"
#include "model/cross_check.h"
#include "model/fast_path.h"
#include "model/lifecycle.h"
#include "model/pages.h"
#include "model/policy_calls.h"
#include "model/remaps.h"
#include "model/repair.h"
#include "model/restore.h"
#include "model/scans.h"

struct model *model_new(struct model_observer observer)
{
    struct model *model = xcalloc(1, sizeof(*model));

    model->observer = observer;
    return model;
}

void model_free(struct model *model)
{
    if (!model)
        return;
    table_for_each (struct task, task, &model->tasks)
        fast_path_forget(model, task);
    restore_end(model);
    /* So that losing its last mapping does not have an object judged. */
    table_for_each (struct object, object, &model->objects)
        object->ended = false;
    table_for_each (struct space, space, &model->spaces)
        space_free(model, space);
    table_for_each (struct task, task, &model->tasks)
        task_free(task);
    table_for_each (struct object, object, &model->objects)
        object_free(object);
    table_for_each (struct route, route, &model->routes)
        free(route);
    vector_for_each (note, &model->divergence_notes)
        free(*note);
    vector_free(&model->divergence_notes);
    table_free(&model->spaces);
    table_free(&model->tasks);
    table_free(&model->objects);
    table_free(&model->origins);
    table_free(&model->routes);
    cgroups_free(&model->cgroups);
    circumstances_free(&model->circumstances);
    damage_free(&model->damage);
    memory_readings_free(&model->memory);
    free(model->machine_event);
    free(model);
}

static void apply_machine(struct model *model, const struct machine_event *event)
{
    if (!model->machine_event)
        model->began = event->head.time;
    else if (event->page_shift != model->machine.page_shift)
        return;
    free(model->machine_event);
    model->machine_event = xmemdup(event, event->head.size);
    model->hooks = event->hooks;
    event_machine(model->machine_event, &model->machine);
}

static void apply_site(struct model *model, const struct site_event *event)
{
    struct task *task = task_get(model, event->head.task);

    if (event->purpose == STACK_OF_CALL) {
        task->call_site = event->site;
        return;
    }
    struct area *area = task->space ? area_at(task->space, event->address) : NULL;

    task->touch_site = event->site;
    task->touch_address = event->address;
    task->touch_time = model->now;
    if (!area)
        return;
    area->touch_site = event->site;
    if (area->object) {
        area->object->touch_site = event->site;
        area->object->touch_space = task->space->id;
    }
}

static void apply_mapping(struct model *model, struct space *space,
                          const struct mapping_event *event)
{
    struct observed_policy observed = {
        .start = event->start,
        .end = event->end,
        .mapping_start = event->vma.start,
        .mapping_end = event->vma.end,
        .unmigratable = event->vma.flags & VMA_SPECIAL,
        .policy = event_mapping_policy(&model->machine.dialect, event),
    };

    remaps_make_way(model, space, event);
    repair_confirm_mapping(model, space, event->vma.start, event->vma.end);
    if (event->occasion == MAPPING_CREATED) {
        areas_create(model, space, event);
        space_layout_changed(model, space, event->head.task);
    } else {
        areas_learn(model, space, &event->vma, event->start, event->end);
    }
    if (event->occasion == MAPPING_AFTER_CALL) {
        *vector_append(&task_get(model, event->head.task)->observed_policies) = observed;
        return;
    }
    /* The kernel's mapping may be wider than the range of the call that is changing it. */
    const struct task *caller = call_in_flight(space, event->start, event->end);

    cross_check_addresses(model, space, &observed,
                          caller || event->occasion == MAPPING_FOUND ? TRUST_KERNEL : TRUST_ENGINE,
                          caller);
}

static void apply_object_policy(struct model *model, const struct object_policy_event *event)
{
    struct task *task = task_get(model, event->head.task);
    struct observed_policy observed = {
        .object = event->object,
        .start = event->first,
        .end = event->end,
        .policy = event_policy(&model->machine.dialect, &event->policy),
    };

    if (event->occasion == MAPPING_AFTER_CALL) {
        *vector_append(&task->observed_policies) = observed;
        /* The end of the call may be lost, and others that map the object have lost nothing. */
        if (!space_is_in_doubt(task->space))
            return;
    }
    /* Between calls, any process may have changed it, traced or not. */
    bool by_this_task =
        task->call_began || (event->occasion == MAPPING_CREATED && !event->head.space);

    cross_check_object(model, task->space, &observed, TRUST_KERNEL, by_this_task ? task : NULL);
}

static void apply_migration(struct model *model, const struct migration_event *event)
{
    model->migrations[event->reason].failures += event->failed;
    model->migrations[event->reason].duration += event->duration;
    task_get(model, event->head.task)->move_failures += event->failed;
}

static void apply_program(struct model *model, struct space *space,
                          const struct object_key_event *event)
{
    const struct object *object = object_find(model, &event->object);

    free(space->program);
    space->program = object ? xstrdup(object->path) : NULL;
}

static void apply_starvation(struct model *model, const struct starved_event *event)
{
    struct task *task = task_get(model, event->head.task);
    /* One system call can try the same page twice. */
    bool is_repeat = event->how == STARVED_HUGETLB_POPULATE && event->address == task->starved_at;

    task->starved_at = event->address;
    if (!is_repeat)
        model->observer.starved(model->observer.context, task, event);
}

static void apply_in_space(struct model *model, struct space *space, const struct event *event)
{
    const struct range_event *range = (const struct range_event *)event;
    const struct remap_event *remap = (const struct remap_event *)event;

    switch (event->type) {
    case EVENT_MAPPING:
        apply_mapping(model, space, (const struct mapping_event *)event);
        break;
    case EVENT_INHERIT:
        if (range->flags == INHERITED_NOTHING)
            areas_forget(model, space, range->start, range->end);
        else
            page_tree_clear(&space->pages, model_page(model, range->start),
                            model_page(model, range->end));
        break;
    case EVENT_UNMAP:
        remaps_unmap(model, space, range);
        space_layout_changed(model, space, event->task);
        break;
    case EVENT_DISCARD:
        pages_discard(model, space, range);
        break;
    case EVENT_REMAP:
        remaps_move(model, space, remap);
        repair_confirm_pages(space, model_page(model, remap->to),
                             model_page(model, remap->to + remap->length));
        space_layout_changed(model, space, event->task);
        break;
    case EVENT_REMAP_BEGIN:
        remaps_begin(model, space, range);
        break;
    case EVENT_REMAP_END:
        remaps_end(model, space, event->task);
        break;
    case EVENT_PINNED:
        range_set_add(&task_get(model, event->task)->pinned, model_page(model, range->start),
                      model_page(model, range->end));
        break;
    case EVENT_UNMOVED:
        task_get(model, event->task)->unmoved = *(const struct unmoved_event *)event;
        break;
    case EVENT_PROGRAM:
        apply_program(model, space, (const struct object_key_event *)event);
        break;
    case EVENT_UNREAD:
        pages_note_unread(model, space, range);
        break;
    case EVENT_STARVED:
        apply_starvation(model, (const struct starved_event *)event);
        break;
    default:
        break;
    }
}

void model_apply(struct model *model, const struct event *event)
{
    const void *body = event;
    struct space *space;

    if (!model->machine_event && event->type != EVENT_MACHINE)
        return;
    model->now = MAX(model->now, event->time);
    if (event->type != EVENT_PAGES)
        fast_path_interrupt(model, event);
    if ((model->restoration || event->type == EVENT_SAVED) && restore_takes(model, event))
        return;
    switch (event->type) {
    case EVENT_PAGES:
        pages_apply(model, body);
        break;
    case EVENT_MACHINE:
        apply_machine(model, body);
        break;
    case EVENT_LOSS:
        scans_apply_loss(model, body);
        break;
    case EVENT_UNHOOKED:
        model->unhooked |= ((const struct unhooked_event *)body)->facts;
        break;
    case EVENT_SCAN:
        scans_apply_step(model, body);
        break;
    case EVENT_NODE_MEMORY:
        memory_readings_add(&model->memory, body);
        break;
    case EVENT_CGROUP:
        cgroup_introduce(&model->cgroups, body);
        break;
    case EVENT_HOST:
        circumstances_note_host(&model->circumstances, body, model->began);
        break;
    case EVENT_TARGET:
        circumstances_note_target(&model->circumstances, body);
        break;
    case EVENT_SITE:
        apply_site(model, body);
        break;
    case EVENT_TASK:
        task_describe(model, body);
        break;
    case EVENT_FORK:
        task_fork(model, body);
        break;
    case EVENT_EXEC:
        task_exec(model, event);
        break;
    case EVENT_EXIT:
        task_exit(model, event);
        break;
    case EVENT_SPACE_END:
        space_end(model, event);
        break;
    case EVENT_OBJECT:
        object_introduce(model, body);
        break;
    case EVENT_OBJECT_POLICY:
        apply_object_policy(model, body);
        break;
    case EVENT_OBJECT_END:
        object_end(model, &((const struct object_key_event *)body)->object);
        break;
    case EVENT_CALL_BEGIN:
        call_begin(model, body);
        break;
    case EVENT_CALL:
        call_apply(model, body);
        break;
    case EVENT_QUERIES:
        queries_apply(model, body);
        break;
    case EVENT_REBIND:
        rebind_apply(model, body);
        break;
    case EVENT_MIGRATION:
        apply_migration(model, body);
        break;
    default:
        space = space_find(model, event->space);
        if (space)
            apply_in_space(model, space, event);
    }
}
