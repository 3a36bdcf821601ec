/* The calls that set a policy. */
#include <errno.h>
#include <sys/syscall.h>

#include "observe.h"
#include "sharing.h"
#include "stage.h"
#include "steps.h"

/* What lies above the words that a nodemask holds, read from the top as the kernel does. */
static void describe_surplus(const struct operation *operation, int64_t accessible,
                             struct user_mask *mask)
{
    uint64_t bits = mask->maxnode - 1;

    if (bits <= MAX_NODES || bits > UINT64_C(64) * MASK_WORDS)
        return;

    int64_t top = (int64_t)((bits - 1) / 64);

    mask->surplus_unreadable = top >= accessible;
    mask->surplus_set =
        top < accessible && operation->stray >= MAX_NODES && operation->stray / 64 <= top;
}

uint64_t place_mask(const struct operation *operation, struct user_mask *mask)
{
    int64_t accessible = operation->mask == POINTER_VALID ? operation->words : 0;
    uint64_t *words = SCRATCH_END - accessible;
    uint64_t bits = (uint64_t)operation->maxnode - 1;
    int64_t needed = bits > MAX_NODES ? NODEMASK_WORDS : (int64_t)(bits + 63) / 64;

    *mask = (struct user_mask){
        .null = operation->mask == POINTER_NULL,
        .maxnode = (uint64_t)operation->maxnode,
        .unreadable = operation->mask != POINTER_NULL && needed > accessible,
    };
    memset(words, 0, (size_t)accessible * sizeof(*words));
    for (int i = 0; i < accessible && i < NODEMASK_WORDS; i++)
        words[i] = mask->bits.words[i] = operation->nodes.words[i];
    if (operation->stray >= MAX_NODES && operation->stray / 64 < accessible)
        words[operation->stray / 64] |= UINT64_C(1) << (operation->stray % 64);
    if (mask->null)
        return 0;
    describe_surplus(operation, accessible, mask);
    return (uint64_t)words;
}

bool step_set_mempolicy(struct world *world, struct task *task, const struct operation *operation)
{
    struct caller caller = world_caller(world, task);
    struct call_outcome outcome;
    struct user_mask mask;
    uint64_t pointer = place_mask(operation, &mask);

    policy_set_mempolicy(world->machine, &caller, (uint64_t)operation->mode, &mask, &outcome);
    world_check_result(
        world,
        stage_syscall(world, task, SYS_set_mempolicy, operation->mode, pointer, mask.maxnode),
        outcome.error, &outcome);
    if (outcome.installs)
        task->policy = outcome.policy;
    return true;
}

static uint64_t length_of(const struct world *world, const struct operation *operation)
{
    return operation->length == UNSET ? (uint64_t)operation->count * world->cell_size
                                      : (uint64_t)operation->length;
}

static size_t gather_parts(const struct world *world, const struct process *process, uint64_t start,
                           uint64_t length, struct vma_part *parts)
{
    size_t count = 0;

    for (int i = 0; i < process->mapping_count; i++) {
        const struct mapping *mapping = &process->mappings[i];
        struct cell_range range = world_cells_between(world, process, mapping->start, mapping->end);
        struct vma_part part = {.start = mapping->start,
                                .end = mapping->end,
                                .policy = process->cells[range.first].policy};

        if (mapping->end <= start || (mapping->start > start && mapping->start - start >= length))
            continue;
        for (int index = range.first; index < range.end; index++) {
            const struct frame *frame = cell_frame(world, &process->cells[index]);
            uint64_t address = cell_address(world, process, index);

            if (frame && address >= start && address - start < length)
                nodemask_add(&part.resident, frame->node);
        }
        parts[count++] = part;
    }
    return count;
}

/* Returns the cell's bit if its policy changed: the kernel skips a mapping that has it already. */
static uint64_t replace_policy(struct process *process, int index, const struct policy *policy)
{
    struct cell *cell = &process->cells[index];

    if (!cell->mapped || policy_equal(&cell->policy, policy))
        return 0;
    cell->policy = *policy;
    return UINT64_C(1) << index;
}

/* A changed shmem mapping writes its policy to the inode, over all that it has merged with. */
static void update_inodes(struct world *world, struct process *process, uint64_t changed)
{
    if (changed)
        observe_mappings(world, process);
    for (int i = 0; i < process->mapping_count; i++) {
        const struct mapping *mapping = &process->mappings[i];
        struct cell_range range = world_cells_between(world, process, mapping->start, mapping->end);
        uint64_t bits = (UINT64_C(1) << range.end) - (UINT64_C(1) << range.first);

        for (int index = range.first; index < range.end; index++) {
            struct cell *cell = &process->cells[index];

            if ((changed & bits) && cell->object && cell->object->shmem)
                cell->object->policies[cell_slot(world, cell)] = cell->policy;
        }
    }
}

struct move_plan {
    uint64_t cells;
    bool all_anonymous;
    bool fails; /* some page cannot be taken */
};

static struct move_plan plan_moves(const struct world *world, const struct process *process,
                                   struct cell_range range, const struct call_outcome *outcome,
                                   int64_t flags)
{
    struct move_plan plan = {.all_anonymous = true};

    for (int index = range.first; index < range.end; index++) {
        const struct cell *cell = &process->cells[index];
        const struct frame *frame = cell_frame(world, cell);
        int id = cell_frame_id(world, cell);
        bool taken_already = false;

        if (!frame || nodemask_has(&outcome->asked, frame->node) ||
            !sharing_lets_move(world, process, index, flags & MBIND_MOVE_ALL))
            continue;
        for (int earlier = range.first; earlier < index; earlier++)
            taken_already |= cell_frame_id(world, &process->cells[earlier]) == id;
        plan.all_anonymous &= cell->backing == BACKING_ANONYMOUS;
        if (frame->unmovable || taken_already)
            plan.fails = true;
        else
            plan.cells |= UINT64_C(1) << index;
    }
    return plan;
}

static void move_by_policy(struct world *world, struct task *task, const struct move_plan *plan,
                           const struct policy *given)
{
    struct process *process = task->process;
    /* Small anonymous pages keep the interleave index of a fault; others follow the first page. */
    bool indexed = plan->all_anonymous && world->order == 0;

    for (int index = 0; index < world->cell_count; index++) {
        const struct cell *cell = &process->cells[index];

        if (!(plan->cells >> index & 1))
            continue;

        const struct policy *policy =
            policy_governing_move(world->machine, given, cell_policy(world, cell), &task->policy);
        enum allocation_kind kind = indexed ? ALLOCATION_ANONYMOUS : ALLOCATION_UNINDEXED;
        struct frame *frame = cell_frame(world, cell);

        if (cell_is_hugetlb(cell) && !policy_interleaves(policy))
            kind = ALLOCATION_HUGETLB;

        struct allocation allocation = world_allocation(world, task, process, index, kind);

        frame->may_be = world_predict(world, policy, &allocation);
        frame->node = NO_NODE;
        sharing_forget(frame);
    }
}

bool step_mbind(struct world *world, struct task *task, const struct operation *operation)
{
    struct process *process = task->process;
    struct caller caller = world_caller(world, task);
    struct vma_part parts[ARRAY_SIZE(process->mappings)];
    struct call_outcome outcome;
    struct mbind_call call = {
        .start = world_start(world, process, operation),
        .length = length_of(world, operation),
        .mode = (uint64_t)operation->mode,
        .flags = (uint64_t)operation->flags,
    };
    uint64_t pointer = place_mask(operation, &call.mask);
    struct move_plan plan = {0};
    uint64_t changed = 0;

    policy_mbind(world->machine, &caller, &call, parts,
                 gather_parts(world, process, call.start, call.length, parts), &outcome);

    struct cell_range range = world_cells_between(world, process, outcome.start, outcome.end);
    bool strict = (call.flags & MBIND_STRICT) && outcome.policy.mode != MODE_DEFAULT;
    int64_t result = stage_syscall(world, task, SYS_mbind, call.start, call.length, call.mode,
                                   pointer, call.mask.maxnode, call.flags);

    if (outcome.installs && (call.flags & (MBIND_MOVE | MBIND_MOVE_ALL)))
        plan = plan_moves(world, process, range, &outcome, operation->flags);
    if (!world_check_result(world, result, strict && plan.fails ? EIO : outcome.error, &outcome))
        return true;
    if (outcome.installs)
        for (int index = range.first; index < range.end; index++)
            changed |= replace_policy(process, index, &outcome.policy);
    update_inodes(world, process, changed);
    move_by_policy(world, task, &plan, &outcome.policy);
    observe_pages(world, process);
    return true;
}

bool step_home_node(struct world *world, struct task *task, const struct operation *operation)
{
    struct process *process = task->process;
    struct vma_part parts[ARRAY_SIZE(process->mappings)];
    struct call_outcome outcome;
    struct home_node_call call = {
        .start = world_start(world, process, operation),
        .length = length_of(world, operation),
        .node = (uint64_t)operation->node,
        .flags = (uint64_t)operation->flags,
    };
    uint64_t changed = 0;

    policy_set_home_node(world->machine, &call, parts,
                         gather_parts(world, process, call.start, call.length, parts), &outcome);

    struct cell_range range = world_cells_between(world, process, outcome.start, outcome.end);
    int64_t result = stage_syscall(world, task, SYS_set_mempolicy_home_node, call.start,
                                   call.length, call.node, call.flags);

    if (!world_check_result(world, result, outcome.error, &outcome) || !outcome.installs)
        return true;
    for (int index = range.first; index < range.end; index++) {
        struct policy policy = process->cells[index].policy;

        policy.home_node = (int32_t)call.node;
        if (policy.mode != MODE_DEFAULT)
            changed |= replace_policy(process, index, &policy);
    }
    update_inodes(world, process, changed);
    return true;
}
