/* The operations that start, change and end tasks. */
#include <linux/capability.h>
#include <sys/syscall.h>

#include "observe.h"
#include "stage.h"
#include "steps.h"

/* A new task has its creator's policy, CPU and capabilities. It takes the lowest free slot. */
static struct task *start_task(struct world *world, const struct task *creator,
                               enum request_kind kind)
{
    for (int slot = 0; slot < MAX_TASKS; slot++) {
        struct task *task = &world->tasks[slot];

        if (task->process)
            continue;
        stage_ask(world, creator, (struct request){kind, {slot}});
        *task = *creator;
        task->slot = slot;
        task->tid = stage_await_start(world, creator, slot);
        return task;
    }
    return NULL;
}

bool step_thread(struct world *world, struct task *task, const struct operation *operation)
{
    (void)operation;
    return start_task(world, task, REQUEST_THREAD);
}

bool step_fork(struct world *world, struct task *task, const struct operation *operation)
{
    struct process *process = world->processes;

    (void)operation;
    while (process < world->processes + MAX_PROCESSES && process->pid)
        process++;
    if (process == world->processes + MAX_PROCESSES)
        return false;

    struct task *child = start_task(world, task, REQUEST_FORK);

    if (!child || world->disagreement[0])
        return child;
    *process = *task->process;
    child->process = process;
    stage_adopt(process, child->tid);
    for (int index = 0; index < world->cell_count; index++) {
        struct cell *cell = &process->cells[index];

        /* Whether the child starts with an object's pages mapped is up to the kernel. */
        cell->maps_object = false;
        if (cell->own_frame)
            cell_frame(world, cell)->forked = true;
    }
    observe_pages(world, process);
    return true;
}

bool step_exec(struct world *world, struct task *task, const struct operation *operation)
{
    struct process *process = task->process;

    (void)operation;
    stage_ask(world, task, (struct request){.kind = REQUEST_EXEC});
    for (int slot = 0; slot < MAX_TASKS; slot++)
        if (slot != task->slot && world->tasks[slot].process == process)
            world->tasks[slot].process = NULL;
    task->tid = process->pid;
    task->cap_sys_nice = world->host->privileged;
    stage_renew(world, process);
    return true;
}

/* The first thread takes its process with it. The last process stays. */
bool step_exit(struct world *world, struct task *task, const struct operation *operation)
{
    int processes = 0;

    (void)operation;
    for (int i = 0; i < MAX_PROCESSES; i++)
        processes += world->processes[i].pid != 0;
    if (task->tid != task->process->pid)
        stage_end_thread(task);
    else if (processes > 1)
        stage_end_process(world, task->process);
    else
        return false;
    return true;
}

bool step_cpu(struct world *world, struct task *task, const struct operation *operation)
{
    task->cpu = (int)(operation->value % world->host->cpu_count);
    stage_pin(world, task);
    return true;
}

bool step_capability(struct world *world, struct task *task, const struct operation *operation)
{
    struct {
        struct __user_cap_header_struct header;
        struct __user_cap_data_struct data[_LINUX_CAPABILITY_U32S_3];
    } *sets = SCRATCH;
    uint64_t data = (uint64_t)sets->data;

    if (!world->host->privileged)
        return false;
    sets->header = (struct __user_cap_header_struct){.version = _LINUX_CAPABILITY_VERSION_3};
    stage_require(world, stage_syscall(world, task, SYS_capget, SCRATCH_ADDRESS, data), "capget");
    sets->data[0].effective &= ~CAP_TO_MASK(CAP_SYS_NICE);
    if (operation->value)
        sets->data[0].effective |= CAP_TO_MASK(CAP_SYS_NICE);
    stage_require(world, stage_syscall(world, task, SYS_capset, SCRATCH_ADDRESS, data), "capset");
    task->cap_sys_nice = operation->value;
    return true;
}
