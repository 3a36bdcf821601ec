#include "sharing.h"

#include "observe.h"

/* A kernel that tracks the owners of a large page has room for so many. */
#define TRACKED_OWNERS 2

static unsigned mappers_of(const struct world *world, int frame_id)
{
    unsigned mappers = 0;

    for (int i = 0; i < MAX_PROCESSES; i++)
        for (int index = 0; world->processes[i].pid && index < world->cell_count; index++)
            if (cell_frame_id(world, &world->processes[i].cells[index]) == frame_id)
                mappers |= 1U << i;
    return mappers;
}

static bool tracks_owners(const struct world *world)
{
    return world->host->tracks_owners && world->order > 0;
}

bool sharing_lets_move(const struct world *world, const struct process *process, int index,
                       bool shared_too)
{
    const struct cell *cell = &process->cells[index];
    const struct frame *frame = cell_frame(world, cell);
    int id = cell_frame_id(world, cell);
    int node;

    if (!frame || shared_too)
        return frame;
    if (!tracks_owners(world) || cell_is_hugetlb(cell))
        return world_map_count(world, id) == 1;
    if (__builtin_popcount(mappers_of(world, id)) > 1)
        return false;
    if (!frame->latecomers)
        return true;
    /*
     * An owner that found no room still counts as sharing, unless one entry maps the whole page. No
     * call shows either fact, so the kernel says whether the page goes, and the engine where to.
     */
    observe_nodes(process->pid, cell_address(world, process, index), 0, 1, &node);
    return node != frame->node;
}

void sharing_update(struct world *world)
{
    for (size_t i = 0; tracks_owners(world) && i < world->frames.count; i++) {
        struct frame *frame = &world->frames.items[i];
        unsigned mappers = mappers_of(world, (int)i + 1);

        if (__builtin_popcount(mappers) > TRACKED_OWNERS)
            frame->latecomers |= mappers & ~frame->mappers;
        frame->latecomers &= mappers;
        frame->mappers = mappers;
    }
}

void sharing_forget(struct frame *frame)
{
    frame->mappers = 0;
    frame->latecomers = 0;
}
