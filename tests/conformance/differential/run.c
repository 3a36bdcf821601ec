#include "run.h"

#include <err.h>

#include "observe.h"
#include "sharing.h"
#include "stage.h"
#include "steps.h"

static step_function *const steps[OP_KIND_COUNT] = {
    [OP_MMAP] = step_mmap,
    [OP_MUNMAP] = step_munmap,
    [OP_MREMAP] = step_mremap,
    [OP_MPROTECT] = step_mprotect,
    [OP_DONTNEED] = step_dontneed,
    [OP_REMOVE] = step_remove,
    [OP_PAGEOUT] = step_pageout,
    [OP_READ] = step_touch,
    [OP_WRITE] = step_touch,
    [OP_POKE] = step_poke,
    [OP_PWRITE] = step_pwrite,
    [OP_FILL] = step_fill,
    [OP_MBIND] = step_mbind,
    [OP_SET_MEMPOLICY] = step_set_mempolicy,
    [OP_GET_MEMPOLICY] = step_get_mempolicy,
    [OP_HOME_NODE] = step_home_node,
    [OP_MOVE_PAGES] = step_move_pages,
    [OP_MIGRATE_PAGES] = step_migrate_pages,
    [OP_THREAD] = step_thread,
    [OP_FORK] = step_fork,
    [OP_EXEC] = step_exec,
    [OP_EXIT] = step_exit,
    [OP_CPU] = step_cpu,
    [OP_CAPABILITY] = step_capability,
    [OP_JOIN] = step_join,
    [OP_MEMS] = step_mems,
    [OP_WEIGHT] = step_weight,
    [OP_TMPFS] = step_tmpfs,
    [OP_EXHAUST] = step_exhaust,
    [OP_WHERE] = step_where,
};

bool run_is_possible(const struct run *run, const struct sequence *sequence)
{
    const struct host *host = run->host;

    if (sequence->order == MEDIUM_ORDER)
        return host->medium_pages;
    return sequence->order == 0 ||
           (sequence->order == host->topology.machine.pmd_order && host->huge_pages);
}

static bool kernel_has_trait(const struct world *world, const char *trait)
{
    if (!strcmp(trait, "migrates-once"))
        return world->host->migrates_once;
    if (!strcmp(trait, "tracks-owners"))
        return world->host->tracks_owners;
    if (!strcmp(trait, "forgets-mask"))
        return world->machine->dialect.balancing_forgets_mask;
    errx(2, "no kernel is known by '%s'", trait);
}

/* "A | B if TRAIT" is B on a kernel with that trait. Without one, it is B from 6.7 on. */
static void check_written_answer(struct world *world, const char *expected)
{
    const char *bar = strstr(expected, " | ");
    const char *condition = bar ? strstr(bar, " if ") : NULL;
    size_t length = bar ? (size_t)(bar - expected) : strlen(expected);

    if (bar && (condition ? kernel_has_trait(world, condition + strlen(" if "))
                          : world->machine->dialect.interleave_by_index)) {
        expected = bar + strlen(" | ");
        length = condition ? (size_t)(condition - expected) : strlen(expected);
    }
    if (strlen(world->answer) != length || strncmp(world->answer, expected, length) != 0)
        world_disagree(world, "kernel and engine answer '%s', not '%.*s'", world->answer,
                       (int)length, expected);
}

static void take_step(struct run *run, struct world *world, const struct operation *operation)
{
    world->answer[0] = '\0';

    bool done = steps[operation->kind](world, world_task(world, operation->task), operation);

    sharing_update(world);
    run->tally.operations[operation->kind] += done;
    if (run->verbose) {
        operation_print(operation, stdout);
        printf("        # %s\n", !done ? "left out" : world->answer[0] ? world->answer : "done");
    }
    if (operation->expected)
        check_written_answer(world, operation->expected);
}

bool run_sequence(struct run *run, const struct sequence *sequence)
{
    const struct machine *machine = &run->host->topology.machine;
    struct world *world = xcalloc(1, sizeof(*world));

    world->host = run->host;
    world->machine = machine;
    world->tally = &run->tally;
    world->page_log = run->page_log;
    world->order = (unsigned)sequence->order;
    world->cell_count = sequence_cell_count(sequence);
    world->cell_size = UINT64_C(1) << (machine->page_shift + world->order);
    world->next_base = (uint64_t)sequence->base;
    if (run->verbose)
        sequence_print_header(sequence, stdout);
    stage_open(world);
    for (size_t i = 0; i < sequence->operations.count && !world->disagreement[0]; i++) {
        run->failed_at = i;
        take_step(run, world, &sequence->operations.items[i]);
    }
    if (!world->disagreement[0])
        observe_all_pages(world);

    bool agreed = !world->disagreement[0];

    if (!agreed)
        memcpy(run->disagreement, world->disagreement, sizeof(run->disagreement));
    stage_close(world);
    host_reset(run->host);
    vector_for_each (object, &world->objects)
        free(*object);
    vector_free(&world->objects);
    vector_free(&world->frames);
    free(world);
    return agreed;
}

/* Keeps the removal if the sequence fails without those operations too. */
static bool try_without(struct run *run, struct sequence *sequence, size_t first, size_t count)
{
    size_t total = sequence->operations.count;
    size_t size = total * sizeof(struct operation);
    struct operation *before = xmemdup(sequence->operations.items, size);

    vector_remove(&sequence->operations, first, count);

    bool fails = !run_sequence(run, sequence);

    if (!fails)
        memcpy(sequence->operations.items, before, size);
    sequence->operations.count = fails ? run->failed_at + 1 : total;
    free(before);
    return fails;
}

void run_shrink(struct run *run, struct sequence *sequence)
{
    struct run trial = *run;

    trial.page_log = NULL;
    trial.verbose = false;
    sequence->operations.count = run->failed_at + 1;
    for (size_t chunk = (sequence->operations.count + 1) / 2; chunk > 0;) {
        bool shortened = false;

        /* The last operation, which is the one that fails, always stays. */
        for (size_t first = 0; first + chunk < sequence->operations.count;) {
            if (try_without(&trial, sequence, first, chunk))
                shortened = true;
            else
                first += chunk;
        }
        if (chunk > 1 || !shortened)
            chunk /= 2;
    }
    memcpy(run->disagreement, trial.disagreement, sizeof(run->disagreement));
}
