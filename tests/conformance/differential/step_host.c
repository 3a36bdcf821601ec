/* The operations that change the machine, and so run only in the lab. */
#include "observe.h"
#include "stage.h"
#include "steps.h"

/* Policies on shmem inodes are left as they are. */
static void rebind_process(struct world *world, struct process *process)
{
    const struct nodemask *allowed = &world->host->groups[process->group];

    for (int slot = 0; slot < MAX_TASKS; slot++)
        if (world->tasks[slot].process == process)
            policy_rebind(&world->tasks[slot].policy, allowed);
    for (int index = 0; index < world->cell_count; index++)
        policy_rebind(&process->cells[index].policy, allowed);
}

bool step_join(struct world *world, struct task *task, const struct operation *operation)
{
    struct process *process = task->process;
    int group = (int)(operation->value % GROUP_COUNT);
    const struct nodemask *before = &world->host->groups[process->group];
    const struct nodemask *after = &world->host->groups[group];

    if (!world->host->lab || group == process->group)
        return false;

    struct nodemask left = host_nodes_left_behind(world->host, process->group);

    host_join(group, process->pid);
    process->group = group;
    if (policy_join_rebinds(world->machine, nodemask_equal(before, after)))
        rebind_process(world, process);
    if (group != 0) /* the root cpuset does not migrate */
        migrate_process(world, process, &left, after, true);
    for (int slot = 0; slot < MAX_TASKS; slot++)
        if (world->tasks[slot].process == process)
            stage_pin(world, &world->tasks[slot]);
    observe_all_pages(world);
    return true;
}

static bool has_earlier_thread(const struct world *world, int slot)
{
    for (int earlier = 0; earlier < slot; earlier++)
        if (world->tasks[earlier].process == world->tasks[slot].process)
            return true;
    return false;
}

bool step_mems(struct world *world, struct task *task, const struct operation *operation)
{
    int group = (int)(operation->value % GROUP_COUNT);
    struct nodemask before = world->host->groups[group];
    struct nodemask after = nodemask_and(&operation->nodes, &world->machine->with_memory);

    (void)task;
    if (!world->host->lab || group == 0 || nodemask_is_empty(&after) ||
        nodemask_equal(&before, &after))
        return false;
    host_set_mems(world->host, group, &after);

    /* Older kernels migrate a process once for each of its threads, so a page can move twice. */
    for (int slot = 0; slot < MAX_TASKS; slot++) {
        struct process *process = world->tasks[slot].process;

        if (!process || process->group != group ||
            (world->host->migrates_once && has_earlier_thread(world, slot)))
            continue;
        rebind_process(world, process);
        migrate_process(world, process, &before, &after, true);
    }
    observe_all_pages(world);
    return true;
}

bool step_weight(struct world *world, struct task *task, const struct operation *operation)
{
    (void)task;
    if (!world->host->lab || !world->host->has_weights || operation->value < 1 ||
        operation->value > UINT8_MAX || operation->node < 0 || operation->node >= MAX_NODES ||
        !nodemask_has(&world->machine->with_memory, (int)operation->node))
        return false;
    host_set_weight(world->host, (int)operation->node, (int)operation->value);
    return true;
}

bool step_tmpfs(struct world *world, struct task *task, const struct operation *operation)
{
    int mode = (int)(operation->mode & 0xff);
    struct nodemask nodes = nodemask_and(&operation->nodes, &world->machine->with_memory);
    int count = nodemask_count(&nodes);

    (void)task;
    if (!world->host->lab || count == 0 ||
        !(mode == MODE_BIND || mode == MODE_INTERLEAVE || (mode == MODE_PREFERRED && count == 1)))
        return false;
    host_set_tmpfs_policy(mode, (int)(operation->mode & ~0xff), &nodes);
    world->tmpfs = *operation;
    world->tmpfs.nodes = nodes;
    return true;
}

bool step_exhaust(struct world *world, struct task *task, const struct operation *operation)
{
    (void)task;
    if (!world->host->lab || !nodemask_is_subset(&operation->nodes, &world->machine->with_memory))
        return false;
    nodemask_for_each (node, &operation->nodes)
        host_exhaust(world->host, node);
    return true;
}
