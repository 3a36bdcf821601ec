#include "world.h"

#include <stdarg.h>

void world_disagree(struct world *world, const char *format, ...)
{
    va_list arguments;

    if (world->disagreement[0])
        return;
    va_start(arguments, format);
    vsnprintf(world->disagreement, sizeof(world->disagreement), format, arguments);
    va_end(arguments);
}

void world_answer(struct world *world, const char *format, ...)
{
    size_t length = strlen(world->answer);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(world->answer + length, sizeof(world->answer) - length, format, arguments);
    va_end(arguments);
}

static const char *error_name(int error)
{
    const char *name = error ? strerrorname_np(error) : "ok";

    return name ? name : "an unknown error";
}

bool world_check_result(struct world *world, int64_t result, int error,
                        const struct call_outcome *outcome)
{
    int actual = result < 0 ? (int)-result : 0;

    world->tally->refusals[outcome->refusal]++;
    world_answer(world, "%s", error_name(actual));
    if (actual != error)
        world_disagree(world, "the kernel says %s, the engine %s (%s)", error_name(actual),
                       error_name(error), error ? outcome->reason : "no check fails");
    else if (error && error != outcome->error && error != outcome->possible_error)
        world_disagree(world, "the engine rules out the kernel's %s", error_name(actual));
    else if (error && !(outcome->reason[0] && outcome->remedy[0]))
        world_disagree(world, "the engine has no words for %s", error_name(actual));
    return !world->disagreement[0];
}

struct caller world_caller(const struct world *world, const struct task *task)
{
    return (struct caller){
        .allowed = world->host->groups[task->process->group],
        .cap_sys_nice = task->cap_sys_nice,
        .policy = task->policy,
    };
}

struct task *world_task(struct world *world, int64_t slot)
{
    slot %= MAX_TASKS;
    while (!world->tasks[slot].process)
        slot = (slot + 1) % MAX_TASKS;
    return &world->tasks[slot];
}

struct cell_range world_range(const struct world *world, const struct operation *operation)
{
    int64_t first = operation->at == UNSET ? 0 : operation->at;

    if (first > world->cell_count)
        first = world->cell_count;

    int64_t room = world->cell_count - first;

    return (struct cell_range){(int)first,
                               (int)(first + (operation->count < room ? operation->count : room))};
}

struct cell_range world_cells_between(const struct world *world, const struct process *process,
                                      uint64_t start, uint64_t end)
{
    uint64_t limit = (uint64_t)world->cell_count;
    uint64_t first = (start - process->base) / world->cell_size;
    uint64_t last = (end - process->base) / world->cell_size;

    return (struct cell_range){(int)(first < limit ? first : limit),
                               (int)(last < limit ? last : limit)};
}

uint64_t cell_address(const struct world *world, const struct process *process, int64_t index)
{
    return process->base + (uint64_t)index * world->cell_size;
}

const struct mapping *process_mapping(const struct process *process, uint64_t address)
{
    for (int i = 0; i < process->mapping_count; i++)
        if (address >= process->mappings[i].start && address < process->mappings[i].end)
            return &process->mappings[i];
    return NULL;
}

int cell_slot(const struct world *world, const struct cell *cell)
{
    return (int)(cell->page_offset >> world->order);
}

bool cell_is_hugetlb(const struct cell *cell)
{
    return cell->backing == BACKING_HUGETLB || (cell->object && cell->object->hugetlb);
}

const struct policy *cell_policy(const struct world *world, const struct cell *cell)
{
    if (cell->object && cell->object->shmem)
        return &cell->object->policies[cell_slot(world, cell)];
    return &cell->policy;
}

int cell_frame_id(const struct world *world, const struct cell *cell)
{
    if (cell->own_frame || !cell->maps_object)
        return cell->own_frame;
    return cell->object->frames[cell_slot(world, cell)];
}

struct frame *cell_frame(const struct world *world, const struct cell *cell)
{
    int id = cell_frame_id(world, cell);

    return id ? &world->frames.items[id - 1] : NULL;
}

int world_map_count(const struct world *world, int frame_id)
{
    int count = 0;

    for (int i = 0; i < MAX_PROCESSES; i++)
        for (int index = 0; world->processes[i].pid && index < world->cell_count; index++)
            count += cell_frame_id(world, &world->processes[i].cells[index]) == frame_id;
    return count;
}

struct object *world_new_object(struct world *world)
{
    struct object *object = xcalloc(1, sizeof(*object));

    for (int slot = 0; slot < MAX_CELLS; slot++)
        object->policies[slot] = POLICY_DEFAULT;
    *vector_append(&world->objects) = object;
    return object;
}

struct allocation world_allocation(const struct world *world, const struct task *task,
                                   const struct process *process, int index,
                                   enum allocation_kind kind)
{
    const struct cell *cell = &process->cells[index];
    uint64_t address = cell_address(world, process, index);
    const struct mapping *mapping = process_mapping(process, address);
    uint64_t start = mapping ? mapping->start : address;

    return (struct allocation){
        .kind = kind,
        .order = world->order,
        .cpu_node = world->host->cpu_nodes[task->cpu],
        .allowed = &world->host->groups[task->process->group],
        .address = address,
        .vma_start = start,
        .vma_pgoff = cell->page_offset - ((address - start) >> world->machine->page_shift),
        .file_index = cell->page_offset,
        .inode = cell->object ? cell->object->inode : 0,
    };
}

struct nodemask world_predict(struct world *world, const struct policy *policy,
                              const struct allocation *allocation)
{
    const struct machine *machine = world->machine;
    struct nodemask legal = policy_legal_nodes(machine, policy, allocation);
    struct nodemask may_be = {0};
    int order[MAX_NODES];
    int first = policy_first_node(machine, policy, allocation);

    if (first == NO_NODE && policy_node_order(machine, policy, allocation, order) > 0)
        first = order[0];

    /* A node counts only if the collector's own test would accept it as well. */
    nodemask_for_each (node, &legal) {
        if (first != NO_NODE && node != first)
            continue;

        enum fit fit = policy_fit(machine, policy, allocation, node);

        if (fit == FIT_PREDICTED || fit == FIT_EXEMPT)
            nodemask_add(&may_be, node);
    }
    if (nodemask_is_empty(&may_be))
        world_disagree(world, "the engine predicts node %d, but would not accept it", first);
    return may_be;
}

int world_new_frame(struct world *world, struct nodemask may_be)
{
    *vector_append(&world->frames) = (struct frame){.node = NO_NODE, .may_be = may_be};
    return (int)world->frames.count;
}

uint64_t world_start(const struct world *world, const struct process *process,
                     const struct operation *operation)
{
    return cell_address(world, process, world_range(world, operation).first) +
           (uint64_t)operation->skew;
}
