/* move_pages() and migrate_pages(). */
#include <errno.h>
#include <sys/syscall.h>

#include "observe.h"
#include "sharing.h"
#include "stage.h"
#include "steps.h"

#define IMPOSSIBLE_PID 0x3fffffff
#define KTHREADD_PID 2

struct resolved_target {
    pid_t pid;
    struct process *process; /* the caller's own if the pid has no memory */
    struct move_target facts;
};

static bool resolve_target(struct world *world, struct task *task, int64_t target,
                           struct resolved_target *resolved)
{
    *resolved = (struct resolved_target){.process = task->process};
    if (target >= 0) {
        resolved->process = world_task(world, target)->process;
        resolved->pid = resolved->process->pid;
    }
    resolved->facts.allowed = world->host->groups[resolved->process->group];
    if (target == TARGET_MISSING) {
        resolved->pid = IMPOSSIBLE_PID;
        resolved->facts.missing = true;
    } else if (target == TARGET_KERNEL_THREAD) {
        resolved->pid = KTHREADD_PID;
        resolved->facts.has_no_memory = true;
        resolved->facts.allowed = world->host->groups[0];
        return world->host->lab;
    }
    /* A large page that finds no room in the caller's cpuset would be split. */
    return world->order == 0 || resolved->process->group == task->process->group;
}

static void send_frame(struct frame *frame, int node)
{
    frame->node = node;
    frame->may_be = (struct nodemask){0};
    nodemask_add(&frame->may_be, node);
    sharing_forget(frame);
}

/* How a batch of consecutive pages for one node ends. Any failure ends the call as well. */
enum batch_end {
    BATCH_MOVED,
    BATCH_STUCK,
    BATCH_NO_ROOM,
};

struct batch {
    enum batch_end end;
    bool stopped_early;
    int frames[MAX_CELLS];
    int count;
};

static bool batch_holds(const struct batch *batch, int frame_id)
{
    for (int i = 0; i < batch->count; i++)
        if (batch->frames[i] == frame_id)
            return true;
    return false;
}

static struct batch apply_entries(struct world *world, const struct caller *caller,
                                  const struct process *process, int first,
                                  const struct move_pages_call *call, size_t entries)
{
    const struct cell *cells = &process->cells[first];
    struct batch batch = {0};

    for (size_t i = 0; i < entries; i++) {
        struct frame *frame = cell_frame(world, &cells[i]);
        int id = cell_frame_id(world, &cells[i]);
        int node = call->nodes[i];
        bool joins =
            sharing_lets_move(world, process, first + (int)i, call->flags & MBIND_MOVE_ALL) &&
            frame->node != node && !batch_holds(&batch, id);

        if (batch.end != BATCH_MOVED && (!joins || node != call->nodes[i - 1])) {
            batch.stopped_early = true;
            break;
        }
        if (!joins)
            continue;
        if (nodemask_has(&caller->allowed, node) && !frame->unmovable) {
            send_frame(frame, node);
            world->tally->exact_pages++;
            continue;
        }
        batch.end = nodemask_has(&caller->allowed, node) ? BATCH_STUCK : BATCH_NO_ROOM;
        batch.frames[batch.count++] = id;
    }
    return batch;
}

/* The cells go to `nodes` in turn, and the last of them to `node` if that is set. */
bool step_move_pages(struct world *world, struct task *task, const struct operation *operation)
{
    struct {
        uint64_t pages[MAX_CELLS];
        int32_t nodes[MAX_CELLS];
        int32_t status[MAX_CELLS];
    } *arrays = SCRATCH;
    struct caller caller = world_caller(world, task);
    struct cell_range range = world_range(world, operation);
    int turns = nodemask_count(&operation->nodes);
    int count = range.end - range.first;
    struct resolved_target target;
    struct call_outcome outcome;

    if (count == 0 || !resolve_target(world, task, operation->target, &target))
        return false;
    for (int i = 0; i < count; i++) {
        arrays->pages[i] = cell_address(world, target.process, range.first + i);
        arrays->nodes[i] = turns ? nodemask_nth(&operation->nodes, i % turns) : 0;
    }
    if (operation->node != UNSET)
        arrays->nodes[count - 1] = (int32_t)operation->node;

    struct move_pages_call call = {
        .flags = (uint64_t)operation->flags,
        .target = target.facts,
        .nodes = turns ? arrays->nodes : NULL,
        .node_count = (size_t)count,
        .arrays_unreadable = operation->out == POINTER_BAD,
    };

    policy_move_pages(world->machine, &caller, &call, &outcome);

    int64_t result = stage_syscall(world, task, SYS_move_pages, target.pid, call.node_count,
                                   call.arrays_unreadable ? BAD_ADDRESS : (uint64_t)arrays->pages,
                                   (uint64_t)call.nodes, (uint64_t)arrays->status, call.flags);
    struct batch batch = apply_entries(world, &caller, target.process, range.first, &call,
                                       call.nodes ? outcome.entries : 0);
    int error = batch.stopped_early ? 0 : outcome.error;

    if (!error && batch.end == BATCH_NO_ROOM)
        error = ENOMEM;
    if (!world_check_result(world, result, error, &outcome))
        return true;
    if (!error && (result > 0) != (batch.end == BATCH_STUCK))
        world_disagree(world, "move_pages left %d pages behind", (int)result);
    observe_pages(world, target.process);
    return true;
}

void migrate_process(struct world *world, struct process *process, const struct nodemask *from,
                     const struct nodemask *to, bool shared_too)
{
    int targets[MAX_CELLS];

    /* Decided before any page moves, as two cells may map the same one. */
    for (int index = 0; index < world->cell_count; index++) {
        const struct frame *frame = cell_frame(world, &process->cells[index]);
        bool moves = sharing_lets_move(world, process, index, shared_too) && !frame->unmovable;

        targets[index] = moves ? policy_migration_target(from, to, frame->node) : NO_NODE;
    }
    for (int index = 0; index < world->cell_count; index++) {
        struct frame *frame = cell_frame(world, &process->cells[index]);

        if (targets[index] == NO_NODE || targets[index] == frame->node)
            continue;
        send_frame(frame, targets[index]);
        world->tally->exact_pages++;
    }
}

bool step_migrate_pages(struct world *world, struct task *task, const struct operation *operation)
{
    struct caller caller = world_caller(world, task);
    struct resolved_target target;
    struct call_outcome outcome;

    if (!resolve_target(world, task, operation->target, &target))
        return false;

    struct migrate_pages_call call = {
        .from = {.maxnode = (uint64_t)operation->maxnode, .bits = operation->from},
        .target = target.facts,
    };
    uint64_t pointer = place_mask(operation, &call.to);

    memcpy(SCRATCH_SECOND_MASK, operation->from.words, sizeof(operation->from.words));
    policy_migrate_pages(world->machine, &caller, &call, &outcome);

    /* A positive result counts pages that stayed, the program's own among them. */
    int64_t result = stage_syscall(world, task, SYS_migrate_pages, target.pid, call.to.maxnode,
                                   (uint64_t)SCRATCH_SECOND_MASK, pointer);
    struct nodemask from = nodemask_below(&operation->from, call.from.maxnode - 1);
    struct nodemask to = nodemask_minus(&outcome.asked, &outcome.dropped);

    if (!world_check_result(world, result, outcome.error, &outcome))
        return true;
    if (!outcome.error)
        migrate_process(world, target.process, &from, &to, task->cap_sys_nice);
    observe_all_pages(world);
    return true;
}
