#include "model/remaps.h"

#include <sys/param.h>

#include "model/areas.h"

/* [start, kept_end) may move, and [kept_end, end) is to be unmapped. */
struct open_remap {
    uint32_t task;
    uint64_t start;
    uint64_t kept_end;
    uint64_t end;
    bool tail_is_gone;
    bool is_set_aside;
    struct space aside; /* only its areas and pages */
};

static struct open_remap *remap_of(const struct space *space, uint32_t task)
{
    vector_for_each (remap, &space->remaps)
        if ((*remap)->task == task)
            return *remap;
    return NULL;
}

void remaps_end(struct model *model, struct space *space, uint32_t task)
{
    for (size_t i = 0; i < space->remaps.count; i++) {
        struct open_remap *remap = space->remaps.items[i];

        if (remap->task != task)
            continue;
        areas_forget(model, &remap->aside, 0, UINT64_MAX);
        page_tree_free(&remap->aside.pages);
        free(remap);
        vector_remove(&space->remaps, i, 1);
        return;
    }
}

void remaps_forget(struct model *model, struct space *space)
{
    while (space->remaps.count)
        remaps_end(model, space, space->remaps.items[0]->task);
    vector_free(&space->remaps);
}

void remaps_begin(struct model *model, struct space *space, const struct range_event *event)
{
    struct open_remap remap = {
        .task = event->head.task,
        .start = event->start,
        .kept_end = event->start + MIN(event->flags, event->end - event->start),
        .end = event->end,
    };

    remaps_end(model, space, remap.task);
    /* Its end may be among the events that are being lost. */
    if (!space->damaged)
        *vector_append(&space->remaps) = xmemdup(&remap, sizeof(remap));
}

/* `task` has been given the range, which shows that any mremap() from there has done its work. */
static void make_way(struct model *model, struct space *space, uint32_t task, uint64_t start,
                     uint64_t end)
{
    vector_for_each (entry, &space->remaps) {
        struct open_remap *remap = *entry;

        if (remap->task == task || start >= remap->end || end <= remap->start)
            continue;
        if (!remap->tail_is_gone)
            areas_unmap(model, space, remap->kept_end, remap->end, false);
        remap->tail_is_gone = true;
        if (remap->is_set_aside || MAX(start, remap->start) >= remap->kept_end)
            continue;
        areas_hand_over(model, space, &remap->aside, remap->start, remap->kept_end);
        remap->is_set_aside = true;
    }
}

void remaps_make_way(struct model *model, struct space *space, const struct mapping_event *event)
{
    /* The second is a mapping that has grown in its place. */
    if (event->occasion == MAPPING_CREATED ||
        (event->occasion == MAPPING_FOUND && remap_of(space, event->head.task)))
        make_way(model, space, event->head.task, event->start, event->end);
}

void remaps_unmap(struct model *model, struct space *space, const struct range_event *event)
{
    struct open_remap *own = remap_of(space, event->head.task);
    uint64_t start = event->start, end = event->end;

    if (own && start >= own->start && end <= own->end) {
        start = own->is_set_aside ? MAX(start, own->kept_end) : start;
        end = own->tail_is_gone ? MIN(end, own->kept_end) : end;
    } else {
        make_way(model, space, event->head.task, start, end);
    }
    if (start < end)
        areas_unmap(model, space, start, end, false);
}

void remaps_move(struct model *model, struct space *space, const struct remap_event *event)
{
    struct open_remap *own = remap_of(space, event->head.task);

    make_way(model, space, event->head.task, event->to, event->to + event->length);
    areas_remap(model, space, own && own->is_set_aside ? &own->aside : space, event);
}
