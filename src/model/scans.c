#include "model/scans.h"

#include <sys/param.h>

#include "model/lifecycle.h"
#include "model/remaps.h"
#include "model/repair.h"
#include "util/clock.h"

/* An outsider that is silent for this long may have gone, and is described anew if it has not. */
#define OUTSIDER_SILENCE (10 * NANOSECONDS_PER_SECOND)

static void damage_space(struct model *model, struct space *space, uint64_t until)
{
    uint64_t since = model->now;

    /* A call under way may have shown its policy, and lost its moves. */
    for (size_t i = 0; space->calls_in_flight && i < space->tasks.count; i++)
        if (space->tasks.items[i]->call_began)
            since = MIN(since, space->tasks.items[i]->call_began);
    space_damage(space, since, until);
    space_set_scan(model, space, SCAN_PLAIN);
    remaps_forget(model, space);
}

void scans_apply_loss(struct model *model, const struct loss_event *event)
{
    model->lost_events += event->count;
    model->lost_by_kind[event_loss_kind(event)] += event->count;
    damage_add(&model->damage, event);
    table_for_each (struct space, space, &model->spaces) {
        uint64_t until = damage_until(&model->damage, loss_key_of_space(space->id));

        if (until && until >= event->until)
            damage_space(model, space, until);
    }
}

static void begin_scan(struct model *model, struct space *space)
{
    space->scan_began = model->now;
    if (space->damaged && !space_is_in_doubt(space))
        repair_begin(model, space);
    else
        space_set_scan(model, space,
                       space->damaged || space->unscanned ? SCAN_PLAIN : SCAN_REDUNDANT);
}

static void end_scan(struct model *model, struct space *space)
{
    if (space->scan == SCAN_REPAIRING)
        repair_finish(model, space);
    if (space->scan == SCAN_REPAIRING || (space->scan_began && !space->damaged))
        space->damaged = space->unscanned = false;
    space_set_scan(model, space, SCAN_PLAIN);
    space->scan_began = 0;
}

/* No scan can read an object's own pages, so those that lost events are forgotten. */
static void begin_full_scan(struct model *model)
{
    model->full_scan_began = model->now;
    if (!model->damage.awaits_repair)
        return;
    table_for_each (struct object, object, &model->objects) {
        if (!object_is_damaged(model, object))
            continue;
        page_tree_free(&object->pages);
        object->had_pages = true;
        object->forgotten = model->now;
    }
}

/* Whether the full scan would have told of it, had it been there. */
static bool was_looked_for(const struct model *model, const struct space *space)
{
    return MAX(space->created, space->losing_until) < model->full_scan_began;
}

static bool has_departed(const struct model *model, const struct task *task)
{
    uint64_t last_heard = MAX(task->last_announced, task->created);

    if (last_heard >= model->full_scan_began)
        return false;
    return task->space ? was_looked_for(model, task->space)
                       : model->full_scan_began - last_heard > OUTSIDER_SILENCE;
}

static void end_departed_tasks(struct model *model)
{
    VECTOR(struct task *) departed = {0};

    table_for_each (struct task, task, &model->tasks)
        if (has_departed(model, task))
            *vector_append(&departed) = task;
    vector_for_each (task, &departed) {
        struct space *space = (*task)->space;

        /* It may have exited or have run another program, and rules treat those differently. */
        if (space && space->tasks.count == 1)
            space_damage(space, model->now, 0);
        (*task)->awaits_rebind = false;
        task_exit(model, &(struct event){.task = (*task)->id, .cpu_node = (*task)->cpu_node});
    }
    vector_free(&departed);
}

/* Whoever a full scan did not meet has gone, and the news of it was lost. */
static void end_full_scan(struct model *model)
{
    VECTOR(uint32_t) deserted = {0};

    if (!model->damage.awaits_repair)
        return;
    end_departed_tasks(model);
    table_for_each (struct space, space, &model->spaces)
        if (!space->tasks.count && was_looked_for(model, space))
            *vector_append(&deserted) = space->id;
    vector_for_each (id, &deserted)
        space_end(model, &(struct event){.space = *id});
    vector_free(&deserted);
    damage_forget_before(&model->damage, model->full_scan_began);
}

void scans_apply_step(struct model *model, const struct scan_event *event)
{
    struct space *space = space_find(model, event->head.space);

    if (event->step == FULL_SCAN_BEGINS)
        begin_full_scan(model);
    else if (event->step == FULL_SCAN_ENDS)
        end_full_scan(model);
    else if (event->step == SCAN_REFUSED)
        model->refused_scans++;
    else if (space && event->step == SCAN_BEGINS)
        begin_scan(model, space);
    else if (space)
        end_scan(model, space);
}
