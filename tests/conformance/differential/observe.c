#include "observe.h"

#include <err.h>
#include <inttypes.h>
#include <sys/syscall.h>
#include <unistd.h>

static void parse_mapping(char *line, struct mapping *mapping)
{
    mapping->start = strtoull(line, &line, 16);
    mapping->end = strtoull(line + 1, &line, 16);
    for (int skipped = 0; skipped < 3; skipped++) /* permissions, offset, device */
        line = strchrnul(line + 1, ' ');
    mapping->inode = strtoull(line, NULL, 10);
}

/* The cells of a mapping have one anon_vma, so a merge hands it to all of them. */
static void share_anon_vma(struct world *world, struct process *process,
                           const struct mapping *mapping)
{
    struct cell_range range = world_cells_between(world, process, mapping->start, mapping->end);
    bool any = false;

    for (int index = range.first; index < range.end; index++)
        any |= process->cells[index].has_anon_vma;
    for (int index = range.first; index < range.end; index++)
        process->cells[index].has_anon_vma = any;
}

void observe_mappings(struct world *world, struct process *process)
{
    static char text[32768];
    uint64_t end = cell_address(world, process, world->cell_count);
    size_t length = 0;
    char *rest = text;

    do {
        ssize_t got =
            pread(process->maps_fd, text + length, sizeof(text) - 1 - length, (off_t)length);

        if (got <= 0)
            errx(2, "cannot read the mappings of process %d", process->pid);
        length += (size_t)got;
        text[length] = '\0';
    } while (!strstr(text, "[stack]")); /* it lies above the arena */
    process->mapping_count = 0;
    for (char *line; (line = strsep(&rest, "\n")) && *line;) {
        struct mapping mapping;

        parse_mapping(line, &mapping);
        if (mapping.start < process->base || mapping.end > end)
            continue;
        process->mappings[process->mapping_count++] = mapping;
        share_anon_vma(world, process, &mapping);
    }
}

void observe_nodes(pid_t pid, uint64_t address, uint64_t stride, int count, int *nodes)
{
    uint64_t addresses[count];

    for (int i = 0; i < count; i++)
        addresses[i] = address + (uint64_t)i * stride;
    if (syscall(SYS_move_pages, pid, count, addresses, NULL, nodes, 0) < 0)
        err(2, "cannot ask for the pages of process %d", pid);
    for (int i = 0; i < count; i++)
        if (nodes[i] < 0)
            nodes[i] = NO_NODE;
}

/* Compaction hides a page for the moment in which it copies it. */
static int look_again(const struct world *world, const struct process *process, int index)
{
    int node = NO_NODE;

    for (int tries = 0; tries < 5 && node == NO_NODE; tries++) {
        usleep(2000);
        observe_nodes(process->pid, cell_address(world, process, index), 0, 1, &node);
    }
    return node;
}

static void check_cell(struct world *world, struct process *process, int index, int node)
{
    struct cell *cell = &process->cells[index];

    /* Fault-around maps cached pages that nobody touched. */
    if (cell->object && !cell->own_frame && cell->object->frames[cell_slot(world, cell)])
        cell->maps_object |= node != NO_NODE;

    struct frame *frame = cell_frame(world, cell);

    if (!frame) {
        if (node != NO_NODE)
            world_disagree(world, "cell %d has a page on node %d; none was expected", index, node);
        return;
    }
    if (node == NO_NODE)
        node = look_again(world, process, index);
    if (!nodemask_has(&frame->may_be, node)) {
        world_disagree(world, "the kernel has cell %d on node %d, the engine on %s", index, node,
                       nodemask_format(&frame->may_be, (char[64]){0}, 64));
        return;
    }
    if (frame->node != NO_NODE)
        return;
    if (nodemask_count(&frame->may_be) == 1)
        world->tally->exact_pages++;
    else
        world->tally->loose_pages++;
    frame->node = node;
    frame->may_be = (struct nodemask){0};
    nodemask_add(&frame->may_be, node);
}

void observe_pages(struct world *world, struct process *process)
{
    int nodes[MAX_CELLS];

    observe_nodes(process->pid, process->base, world->cell_size, world->cell_count, nodes);
    for (int index = 0; index < world->cell_count && !world->disagreement[0]; index++)
        check_cell(world, process, index, nodes[index]);
}

void observe_all_pages(struct world *world)
{
    for (int i = 0; i < MAX_PROCESSES; i++)
        if (world->processes[i].pid)
            observe_pages(world, &world->processes[i]);
}

void observe_answer(struct world *world, const struct process *process, struct cell_range range)
{
    for (int index = range.first; index < range.end; index++) {
        const struct frame *frame = cell_frame(world, &process->cells[index]);
        const char *space = index == range.first ? "" : " ";

        if (frame)
            world_answer(world, "%s%d", space, frame->node);
        else
            world_answer(world, "%s-", space);
    }
}

/* A large anonymous cell may have got a small page, so each of its pages is asked about. */
static void log_cell(const struct world *world, const struct process *process, int index)
{
    bool is_whole = process->cells[index].backing != BACKING_ANONYMOUS;
    int count = is_whole ? 1 : 1 << world->order, nodes[count];
    uint64_t size = world->cell_size / (uint64_t)count;

    observe_nodes(process->pid, cell_address(world, process, index), size, count, nodes);
    for (int i = 0; i < count; i++)
        fprintf(world->page_log, "%s%d", i ? ", " : index ? ", [" : "[", nodes[i]);
    fputc(']', world->page_log);
}

void observe_for_tracer(struct world *world, const struct process *process)
{
    fprintf(world->page_log,
            "{\"pid\": %d, \"base\": %" PRIu64 ", \"cell_size\": %" PRIu64 ", \"nodes\": [",
            process->pid, process->base, world->cell_size);
    for (int index = 0; index < world->cell_count; index++)
        log_cell(world, process, index);
    fputs("]}\n", world->page_log);
}
