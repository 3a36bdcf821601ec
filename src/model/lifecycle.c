#include "model/lifecycle.h"

#include "model/areas.h"
#include "model/cross_check.h"
#include "model/divergences.h"
#include "model/fast_path.h"
#include "model/remaps.h"

void space_free(struct model *model, struct space *space)
{
    remaps_forget(model, space);
    space_set_scan(model, space, SCAN_PLAIN);
    areas_forget(model, space, 0, UINT64_MAX);
    page_tree_free(&space->pages);
    fork_generation_release(space->fork_generation);
    actor_release(space->process);
    vector_free(&space->tasks);
    vector_free(&space->visits);
    free(space->program);
    free(space);
}

/* The address space goes before its last task says whether it exits or execs. */
static void retire_if_over(struct model *model, struct space *space)
{
    if (!space->ended || space->tasks.count)
        return;
    if (space->awaits_rebind)
        model_diverged(model, space, "a mapping's nodes changed without a cpuset change");
    areas_unmap(model, space, 0, UINT64_MAX, !space->replaced);
    table_remove(&model->spaces, hash_number(space->id), space);
    space_free(model, space);
}

static void leave_space(struct model *model, struct task *task)
{
    struct space *space = task->space;

    if (!space)
        return;
    struct task *last = space->tasks.items[--space->tasks.count];

    space->tasks.items[task->index_in_space] = last;
    last->index_in_space = task->index_in_space;
    space->calls_in_flight -= task->call_began != 0;
    space->local_faults += task->local_faults;
    space->remote_faults += task->remote_faults;
    task->call_began = 0;
    task->space = NULL;
    retire_if_over(model, space);
}

void task_join_space(struct model *model, struct task *task, struct space *space)
{
    if (task->space == space)
        return;
    leave_space(model, task);
    task->space = space;
    task->index_in_space = space->tasks.count;
    *vector_append(&space->tasks) = task;
    if (task->policy_known)
        space->allowed = nodemask_or(&space->allowed, &task->allowed);
}

static void update_identity(struct model *model, struct task *task, const struct task_event *event)
{
    struct actor *actor = task->actor;
    const char *cgroup = cgroup_path(&model->cgroups, event->cgroup_id);

    if (actor->cgroup != cgroup || actor->pid != event->pid || actor->tid != event->tid ||
        strncmp(actor->comm, event->comm, WIRE_COMM_SIZE) != 0) {
        task->actor = actor_new(event->pid, event->tid, event->comm, event->flags & TASK_KERNEL);
        task->actor->cgroup = cgroup;
        actor_release(actor);
    }
    struct space *space = task->space;

    if (!space)
        return;
    /* A vfork child borrows the address space, and does not name it. */
    if (!space->process || (event->pid == event->tid && event->pid == space->process->pid)) {
        actor_release(space->process);
        space->process = RETAIN(task->actor);
    }
}

/* For a task that now runs another program. */
static void leave_by_exec(struct task *task)
{
    struct space *space = task->space;

    /* An outsider has a policy that the engine has not followed. */
    task->policy_known &= space && !space->damaged;
    if (!space)
        return;
    space->replaced = space->tasks.count == 1;
    /* A wrapper that passes a policy on has not overridden anything for itself. */
    if (task->abandoned && task->set_own_policy)
        task->abandoned->withdrawn = true;
}

/* A repair lists every task, and may overtake a call of one that has lost nothing. */
static bool repeats_what_is_known(const struct task *task, const struct task_event *event)
{
    return event->flags & TASK_PREEXISTING && task->policy_known && task->space &&
           !task->space->damaged && !task->space->unscanned;
}

void task_describe(struct model *model, const struct task_event *event)
{
    struct task *task = task_get(model, event->head.task);
    struct nodemask allowed = event_mask(&event->allowed);
    struct policy policy = event_policy(&model->machine.dialect, &event->policy);
    struct space *space = event->head.space && event->flags & TASK_TRACED
                              ? space_get(model, event->head.space)
                              : NULL;

    /* If it had another, the news of an exec was lost. */
    if (space && space != task->space) {
        leave_by_exec(task);
        task->policy_known = false;
        policy_instance_replace(&task->abandoned, NULL);
        task_join_space(model, task, space);
    }
    task->last_announced = model->now;
    /* Other announcements carry the node of whoever made them. */
    if (model->hooks == HOOKS_NONE || event->flags & TASK_PREEXISTING)
        task_seen_on(model, task, event->head.cpu_node);
    update_identity(model, task, event);
    if (!repeats_what_is_known(task, event))
        cross_check_thread(model, task, &allowed, &policy);
}

static struct space *fork_space(struct model *model, uint32_t id, struct space *parent)
{
    struct space *space = space_new(model, id);

    if (!parent) {
        space_damage(space, model->now, 0);
        space->unscanned = true;
        return space;
    }
    areas_copy(space, parent);
    page_tree_share(&space->pages, &parent->pages);
    if (parent->damaged)
        space_damage(space, parent->damaged_since, 0);
    space->unscanned = parent->unscanned;
    space->has_swapped = parent->has_swapped;
    space->program = parent->program ? xstrdup(parent->program) : NULL;
    space->cpuset_changed = parent->cpuset_changed;
    /* An mbind() in another thread may or may not have taken effect. */
    for (struct area *area = area_from(space, 0); parent->calls_in_flight && area;
         area = area_next(area))
        area->unverified = true;
    parent->fork_generation->forked = true;
    fork_generation_release(parent->fork_generation);
    parent->fork_generation = fork_generation_new(parent->id);
    return space;
}

void task_fork(struct model *model, const struct fork_event *event)
{
    const struct task *parent = task_get(model, event->parent_task);
    struct task *child = task_get(model, event->head.task);
    struct space *space = space_find(model, event->head.space);

    if (child == parent)
        return;
    child->creator = parent->id;
    child->allowed = parent->allowed;
    child->saw_exec = parent->saw_exec;
    child->policy_known = parent->policy_known;
    policy_instance_replace(&child->policy, RETAIN(parent->policy));
    policy_instance_replace(&child->inherited, RETAIN(parent->inherited));
    policy_instance_replace(&child->abandoned, RETAIN(parent->abandoned));
    if (!space && event->head.space)
        space = fork_space(model, event->head.space, space_find(model, event->parent_space));
    if (space)
        task_join_space(model, child, space);
}

void task_exec(struct model *model, const struct event *event)
{
    struct task *task = task_get(model, event->task);
    struct space *space = space_find(model, event->space);

    /* A scan can meet the new program before the exec is over. */
    if (task->space != space || !space)
        leave_by_exec(task);
    task_join_space(model, task, space ? space : space_new(model, event->space));
    policy_instance_replace(&task->inherited, RETAIN(task->policy));
    policy_instance_replace(&task->abandoned, NULL);
    task->set_own_policy = task->before_probe.is_set = false;
    task->saw_exec = true;
    task->call_site = task->touch_site = 0;
}

void task_exit(struct model *model, const struct event *event)
{
    struct task *task = task_find(model, event->task);

    if (!task)
        return;
    if (task->awaits_rebind)
        model_diverged(model, task->space, "a thread's nodes changed without a cpuset change");
    if (task->space) {
        task_seen_on(model, task, event->cpu_node);
        model->observer.task_gone(model->observer.context, task);
    }
    leave_space(model, task);
    table_remove(&model->tasks, hash_number(task->id), task);
    fast_path_forget(model, task);
    task_free(task);
}

void space_end(struct model *model, const struct event *event)
{
    struct space *space = space_find(model, event->space);

    if (!space)
        return;
    space->ended = true;
    retire_if_over(model, space);
}
