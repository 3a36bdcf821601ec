/* get_mempolicy(). */
#include <inttypes.h>
#include <sys/syscall.h>

#include "observe.h"
#include "stage.h"
#include "steps.h"

#define UNWRITTEN UINT64_C(0xa5a5a5a5a5a5a5a5)

static uint64_t pointer_for(int64_t kind, const void *valid)
{
    return kind == POINTER_NULL ? 0 : kind == POINTER_BAD ? BAD_ADDRESS : (uint64_t)valid;
}

static void check_mode(struct world *world, const struct task *task, const struct get_call *call,
                       const struct get_answer *answer, int mode)
{
    struct policy told = {
        .mode = (uint16_t)(mode & 0xff), .flags = (uint16_t)(mode & ~0xff), .home_node = NO_NODE};
    /* The zero page, and a weighted turn that outlasts a rebind, may be on any node. */
    bool takes_turns = call->flags == GET_NODE && task->policy.mode == MODE_INTERLEAVE;
    const struct nodemask *possible =
        takes_turns ? &task->policy.nodes : &world->machine->with_memory;

    if (call->flags & GET_NODE)
        world_answer(world, " node %d", mode);
    else if (!(call->flags & GET_MEMS_ALLOWED))
        world_answer(world, " %s", policy_format(&told, (char[64]){0}, 64));
    if (answer->mode_known && mode != answer->mode)
        world_disagree(world, "the kernel stores %#x as mode, the engine %#x", mode, answer->mode);
    else if (!answer->mode_known && !nodemask_has(possible, mode))
        world_disagree(world, "the kernel answers with node %d, which cannot be", mode);
}

static void check_mask(struct world *world, const struct get_answer *answer, const uint64_t *words)
{
    struct nodemask mask = {0};

    for (unsigned i = 0; i < MASK_WORDS; i++) {
        uint64_t expected = i >= answer->mask_words ? UNWRITTEN
                            : i < NODEMASK_WORDS    ? answer->mask.words[i]
                                                    : 0;

        if (words[i] != expected)
            world_disagree(world, "word %u of the mask is %#" PRIx64 ", by the engine %#" PRIx64, i,
                           words[i], expected);
        if (i < answer->mask_words && i < NODEMASK_WORDS)
            mask.words[i] = words[i];
    }
    if (!nodemask_is_empty(&mask))
        world_answer(world, " %s", nodemask_format(&mask, (char[64]){0}, 64));
}

/* MPOL_F_NODE with MPOL_F_ADDR reads the page, unless an earlier check ends the call. */
static bool reads_page(const struct get_call *call, const struct call_outcome *outcome)
{
    return call->flags == (GET_NODE | GET_ADDR) &&
           (!outcome->error || outcome->refusal == REFUSAL_OUTPUT_UNWRITABLE ||
            outcome->refusal == REFUSAL_MAXNODE_TOO_LARGE);
}

bool step_get_mempolicy(struct world *world, struct task *task, const struct operation *operation)
{
    struct process *process = task->process;
    struct caller caller = world_caller(world, task);
    int index = world_range(world, operation).first;
    struct get_call call = {
        .wants_mode = operation->out != POINTER_NULL,
        .wants_mask = operation->mask != POINTER_NULL,
        .maxnode = (uint64_t)operation->maxnode,
        .address = operation->at == UNSET ? 0 : world_start(world, process, operation),
        .flags = (uint64_t)operation->flags,
        .page_node = NO_NODE,
        .next_interleave = NO_NODE,
        .mode_unwritable = operation->out == POINTER_BAD,
        .mask_unwritable = operation->mask == POINTER_BAD,
    };
    const struct cell *cell =
        process_mapping(process, call.address) ? &process->cells[index] : NULL;
    struct call_outcome outcome;
    struct get_answer answer;
    uint64_t *words = SCRATCH_END - MASK_WORDS;
    int *mode = SCRATCH;

    if (cell) {
        call.at_address = cell_policy(world, cell);
        call.page_unreadable = cell->backing == BACKING_INACCESSIBLE;
    }
    policy_get_mempolicy(world->machine, &caller, &call, &outcome, &answer);

    bool reads = cell && reads_page(&call, &outcome);

    if (reads && !cell_can_be_touched(world, cell, false))
        return false;
    for (int i = 0; i < MASK_WORDS; i++)
        words[i] = UNWRITTEN;

    int64_t result =
        stage_syscall(world, task, SYS_get_mempolicy, pointer_for(operation->out, mode),
                      pointer_for(operation->mask, words), call.maxnode, call.address, call.flags);

    if (!world_check_result(world, result, outcome.error, &outcome))
        return true;
    if (reads) {
        cell_touch(world, task, process, index, false);
        observe_pages(world, process);
        call.page_node = cell_frame(world, cell) ? cell_frame(world, cell)->node : NO_NODE;
        policy_get_mempolicy(world->machine, &caller, &call, &outcome, &answer);
    }
    if (!outcome.error && call.wants_mode)
        check_mode(world, task, &call, &answer, *mode);
    if (!outcome.error)
        check_mask(world, &answer, words);
    return true;
}
