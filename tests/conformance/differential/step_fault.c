/* The operations that allocate pages. */
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include "observe.h"
#include "stage.h"
#include "steps.h"

#define FILL_SAMPLES 1024

static int allocate(struct world *world, const struct task *task, const struct policy *range,
                    const struct allocation *allocation)
{
    const struct policy *policy = policy_governing(allocation->kind, range, &task->policy);

    return world_new_frame(world, world_predict(world, policy, allocation));
}

static enum allocation_kind object_kind(const struct object *object)
{
    if (object->hugetlb)
        return ALLOCATION_HUGETLB;
    return object->shmem ? ALLOCATION_SHMEM : ALLOCATION_PAGE_CACHE;
}

static enum allocation_kind private_kind(const struct cell *cell)
{
    if (cell->backing == BACKING_HUGETLB)
        return ALLOCATION_HUGETLB;
    return cell->object && cell->object->shmem ? ALLOCATION_SHMEM_COPY : ALLOCATION_ANONYMOUS;
}

bool cell_can_be_touched(const struct world *world, const struct cell *cell, bool writes)
{
    if (!cell->mapped || cell->fringe || cell->backing == BACKING_INACCESSIBLE ||
        (writes && !cell->writable))
        return false;
    if (world->order == 0 || cell->backing != BACKING_ANONYMOUS)
        return true;

    /* Writing to the zero page or to a forked large page would break a cell into small pages. */
    const struct frame *frame = cell_frame(world, cell);

    return writes ? !frame || !frame->forked : frame != NULL;
}

static void make_private_page(struct world *world, const struct task *task, struct process *process,
                              int index)
{
    struct cell *cell = &process->cells[index];
    struct allocation allocation =
        world_allocation(world, task, process, index, private_kind(cell));
    const struct mapping *mapping = process_mapping(process, allocation.address);
    int old = cell->own_frame;
    bool last_owner = old && world_map_count(world, old) == 1;

    cell->own_frame = allocate(world, task, cell_policy(world, cell), &allocation);
    cell->maps_object = false;
    /* The last owner keeps the page, unless the kernel itself still holds a reference to it. */
    if (last_owner)
        nodemask_add(&cell_frame(world, cell)->may_be, world->frames.items[old - 1].node);

    struct cell_range whole = world_cells_between(world, process, mapping->start, mapping->end);

    for (int other = whole.first; other < whole.end; other++)
        process->cells[other].has_anon_vma = true;
}

void cell_touch(struct world *world, const struct task *task, struct process *process, int index,
                bool writes)
{
    struct cell *cell = &process->cells[index];

    if (cell->own_frame) {
        if (writes && cell_frame(world, cell)->forked)
            make_private_page(world, task, process, index);
        return;
    }
    if (cell->object) {
        int *frame_id = &cell->object->frames[cell_slot(world, cell)];
        struct allocation allocation =
            world_allocation(world, task, process, index, object_kind(cell->object));

        if (!*frame_id)
            *frame_id = allocate(world, task, cell_policy(world, cell), &allocation);
        cell->maps_object = true;
        if (writes && !cell->private && cell->backing == BACKING_FILE)
            cell_frame(world, cell)->unmovable = true;
    }
    if (cell->private && (writes || cell->backing == BACKING_HUGETLB ||
                          (world->host->reads_allocate && !cell->object)))
        make_private_page(world, task, process, index);
}

/* Applies the accesses to the world, and returns a bit for each cell that the actor may touch. */
static uint64_t touch_cells(struct world *world, const struct task *task, struct process *process,
                            struct cell_range range, bool writes)
{
    uint64_t chosen = 0;

    for (int index = range.first; index < range.end; index++) {
        if (!cell_can_be_touched(world, &process->cells[index], writes))
            continue;
        cell_touch(world, task, process, index, writes);
        chosen |= UINT64_C(1) << index;
    }
    return chosen;
}

static bool look(struct world *world, struct process *process, struct cell_range range)
{
    if (!world->disagreement[0])
        observe_pages(world, process);
    observe_answer(world, process, range);
    return true;
}

bool step_touch(struct world *world, struct task *task, const struct operation *operation)
{
    struct process *process = task->process;
    struct cell_range range = world_range(world, operation);
    bool writes = operation->kind == OP_WRITE;
    uint64_t chosen = touch_cells(world, task, process, range, writes);

    if (!chosen)
        return false;
    stage_ask(world, task,
              (struct request){REQUEST_TOUCH, {process->base, world->cell_size, chosen, writes}});
    return look(world, process, range);
}

bool step_where(struct world *world, struct task *task, const struct operation *operation)
{
    return look(world, task->process, world_range(world, operation));
}

bool step_poke(struct world *world, struct task *task, const struct operation *operation)
{
    if (operation->target < 0 || world->order > 0 || !world->host->privileged)
        return false;

    struct process *process = world_task(world, operation->target)->process;
    struct cell_range range = world_range(world, operation);
    uint64_t chosen = touch_cells(world, task, process, range, true);
    struct iovec *local = SCRATCH;
    struct iovec *remote = local + 1;
    size_t count = 0;

    if (!chosen)
        return false;
    for (int index = range.first; index < range.end; index++)
        if (chosen >> index & 1)
            remote[count++] = (struct iovec){(void *)cell_address(world, process, index), 1};
    *local = (struct iovec){SCRATCH, count};
    stage_require(world,
                  stage_syscall(world, task, SYS_process_vm_writev, process->pid, (uint64_t)local,
                                1, (uint64_t)remote, count),
                  "process_vm_writev");
    return look(world, process, range);
}

/* The page's node is compared when a process first maps it. */
bool step_pwrite(struct world *world, struct task *task, const struct operation *operation)
{
    int64_t slot = operation->offset;
    int64_t fd;

    if (world->order > 0 || slot >= MAX_CELLS)
        return false;

    struct object *object = open_object(world, task, (enum backing)operation->backing, &fd);

    if (!object)
        return false;

    struct allocation allocation = {
        .kind = object_kind(object),
        .cpu_node = world->host->cpu_nodes[task->cpu],
        .allowed = &world->host->groups[task->process->group],
        .file_index = (uint64_t)slot,
        .inode = object->inode,
    };

    stage_require(world,
                  stage_syscall(world, task, SYS_pwrite64, fd, SCRATCH_ADDRESS, 1,
                                (uint64_t)slot * world->cell_size),
                  "pwrite");
    stage_syscall(world, task, SYS_close, fd);
    if (!object->frames[slot])
        object->frames[slot] = allocate(world, task, &object->policies[slot], &allocation);
    world->frames.items[object->frames[slot] - 1].unmovable = !object->shmem;
    return true;
}

/* Each node must be the engine's next one, and be judged a fallback unless the policy names it. */
static void check_spill(struct world *world, const struct task *task, const int *nodes)
{
    const struct policy *policy = &task->policy;
    struct allocation allocation = {
        .kind = ALLOCATION_ANONYMOUS,
        .cpu_node = world->host->cpu_nodes[task->cpu],
        .allowed = &world->host->groups[task->process->group],
    };
    struct nodemask seen = {0};
    int order[MAX_NODES];
    int count = policy_node_order(world->machine, policy, &allocation, order);
    int used = 0;

    for (int i = 0; i < FILL_SAMPLES; i++) {
        int node = nodes[i];

        if (nodemask_has(&seen, node))
            continue;

        bool named = used == 0 || nodemask_has(&policy->nodes, node);

        world_answer(world, "%s%d", used ? " then " : "", node);
        if (used == count || order[used++] != node) {
            world_disagree(world, "the kernel used node %s, which is not the engine's order",
                           world->answer);
            return;
        }
        if (policy_fit(world->machine, policy, &allocation, node) !=
            (named ? FIT_PREDICTED : FIT_FALLBACK))
            world_disagree(world, "the engine misjudges the pages on node %d", node);
        nodemask_add(&seen, node);
    }
}

/* Allocates `value` MiB outside the arena, under a thread policy with a single start node. */
bool step_fill(struct world *world, struct task *task, const struct operation *operation)
{
    uint64_t size = (uint64_t)operation->value << 20;
    int nodes[FILL_SAMPLES];

    if (policy_interleaves(&task->policy) && nodemask_count(&task->policy.nodes) > 1)
        return false;

    int64_t address = stage_syscall(world, task, SYS_mmap, 0, size, PROT_READ | PROT_WRITE,
                                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1);

    if (stage_require(world, address, "mmap") < 0)
        return true;
    observe_nodes(task->process->pid, (uint64_t)address, size / FILL_SAMPLES, FILL_SAMPLES, nodes);
    check_spill(world, task, nodes);
    stage_syscall(world, task, SYS_munmap, address, size);
    return true;
}
