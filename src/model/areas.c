#include "model/areas.h"

#include <sys/param.h>

static int compare_ends(const struct area *a, const struct area *b)
{
    return (a->end > b->end) - (a->end < b->end);
}

// NOLINTBEGIN
RB_GENERATE_INTERNAL(area_tree, area, link, compare_ends, __attribute__((unused)) static)
// NOLINTEND

struct area *area_from(const struct space *space, uint64_t address)
{
    struct area *found = NULL;

    for (struct area *area = RB_ROOT(&space->areas); area;) {
        if (area->end > address) {
            found = area;
            area = RB_LEFT(area, link);
        } else {
            area = RB_RIGHT(area, link);
        }
    }
    return found;
}

struct area *area_next(const struct area *area)
{
    return RB_NEXT(area_tree, NULL, (struct area *)area);
}

struct area *area_at(struct space *space, uint64_t address)
{
    struct area *area = space->recent_area;

    if (!area || address < area->start || address >= area->end)
        area = space->recent_area = area_from(space, address);
    return area && area->start <= address ? area : NULL;
}

static struct area *insert_copy(struct space *space, const struct area *pattern)
{
    struct area *area = xmemdup(pattern, sizeof(*pattern));

    area->bounced_pages = area->bounces = 0;
    RETAIN(area->policy);
    if (area->object)
        area->object->mappings++;
    RB_INSERT(area_tree, &space->areas, area);
    return area;
}

static void remove_area(struct model *model, struct space *space, struct area *area)
{
    RB_REMOVE(area_tree, &space->areas, area);
    space->recent_area = NULL;
    policy_instance_release(area->policy);
    object_unmapped(model, area->object);
    free(area);
}

static void split_at(struct space *space, uint64_t address, unsigned page_shift)
{
    struct area *area = area_at(space, address);

    if (!area || area->start == address)
        return;
    struct area lower = *area;

    lower.end = address;
    area->pgoff += (address - area->start) >> page_shift;
    area->start = address;
    insert_copy(space, &lower);
}

struct area *areas_isolate(struct space *space, uint64_t start, uint64_t end, unsigned page_shift)
{
    if (start >= end)
        return NULL;
    split_at(space, start, page_shift);
    split_at(space, end, page_shift);
    struct area *first = area_from(space, start);

    return first && first->start < end ? first : NULL;
}

static struct area describe(struct model *model, const struct vma_facts *vma, uint64_t start,
                            uint64_t end)
{
    struct object *object =
        object_key_is_set(&vma->object) ? object_get(model, &vma->object, vma->flags) : NULL;

    if (object && vma->flags & VMA_EXECUTABLE)
        object->is_code = true;
    return (struct area){
        .start = start,
        .end = end,
        .pgoff = vma->pgoff + model_page(model, start - vma->start),
        .mapping = ++model->serials,
        .created = model->now,
        .flags = vma->flags,
        .object = object,
    };
}

/* The heap, a stack or mremap() has made a mapping longer, or it is seen for the first time. */
static void fill_gap(struct model *model, struct space *space, const struct vma_facts *vma,
                     uint64_t start, uint64_t end)
{
    struct area *below = start > vma->start ? area_at(space, start - 1) : NULL;
    struct area *above = end < vma->end ? area_at(space, end) : NULL;
    struct area fresh = describe(model, vma, start, end);

    if (below) {
        below->end = end;
    } else if (above) {
        above->start = start;
        above->pgoff = fresh.pgoff;
    } else {
        fresh.unverified = true;
        insert_copy(space, &fresh);
    }
}

static bool describes_another(const struct area *area, const struct vma_facts *vma)
{
    return area->object ? memcmp(&area->object->key, &vma->object, sizeof(vma->object)) != 0
                        : object_key_is_set(&vma->object);
}

void areas_learn(struct model *model, struct space *space, const struct vma_facts *vma,
                 uint64_t start, uint64_t end)
{
    end = MIN(end, vma->end);
    for (uint64_t address = MAX(start, vma->start); address < end;) {
        struct area *area = area_at(space, address);

        if (!area) {
            struct area *after = area_from(space, address);
            struct area *before = area_from(space, vma->start);
            uint64_t gap_start = vma->start;

            /* The gap is filled whole, so that one mapping does not turn into many areas. */
            for (; before && before->end <= address; before = area_next(before))
                gap_start = before->end;
            fill_gap(model, space, vma, gap_start, after ? MIN(after->start, vma->end) : vma->end);
        } else if (describes_another(area, vma)) {
            areas_unmap(model, space, MAX(area->start, vma->start), MIN(area->end, vma->end),
                        false);
        } else {
            /* A moved mapping that has no pages yet starts its offsets anew. */
            area->pgoff =
                vma->pgoff + model_page(model, area->start) - model_page(model, vma->start);
            area->flags |= vma->flags & (VMA_EXECUTABLE | VMA_STACK);
            address = area->end;
        }
    }
}

void areas_create(struct model *model, struct space *space, const struct mapping_event *event)
{
    if (event->start >= event->end)
        return;
    areas_unmap(model, space, event->start, event->end, false);
    struct area fresh = describe(model, &event->vma, event->start, event->end);

    /* It may have been merged with the heap or the stack, but is neither. */
    fresh.flags &= ~(uint32_t)(VMA_HEAP | VMA_STACK);
    insert_copy(space, &fresh);
}

static void remove_range(struct model *model, struct space *space, uint64_t start, uint64_t end,
                         const bool *judged_as_mapped)
{
    struct area *area = areas_isolate(space, start, end, model->machine.page_shift);

    while (area && area->start < end) {
        struct area *next = area_next(area);

        if (judged_as_mapped)
            model->observer.area_gone(model->observer.context, space, area, *judged_as_mapped);
        remove_area(model, space, area);
        area = next;
    }
    page_tree_clear(&space->pages, model_page(model, start), model_page(model, end));
}

void areas_unmap(struct model *model, struct space *space, uint64_t start, uint64_t end,
                 bool still_mapped)
{
    remove_range(model, space, start, end, &still_mapped);
}

void areas_forget(struct model *model, struct space *space, uint64_t start, uint64_t end)
{
    remove_range(model, space, start, end, NULL);
}

/* A move of several mappings leaves alone what lies opposite the gaps between them. */
static void clear_destination(struct model *model, struct space *space, const struct space *source,
                              const struct remap_event *event)
{
    uint64_t start = event->from, end = event->from + event->length;
    uint64_t shift = event->to - event->from;

    for (struct area *area = area_from(source, start), *next;
         area && (next = area_next(area)) && next->start < end; area = next) {
        if (area->end == next->start)
            continue;
        areas_unmap(model, space, start + shift, area->end + shift, false);
        start = next->start;
    }
    areas_unmap(model, space, start + shift, end + shift, false);
}

static void move_pages_of(const struct model *model, struct space *from, const struct area *area,
                          struct space *to, uint64_t address)
{
    uint64_t first = model_page(model, area->start), end = model_page(model, area->end);
    uint64_t shift = model_page(model, address) - first;
    struct page_state state;

    if (from == to) {
        page_tree_move(&to->pages, first, first + shift,
                       model_page(model, area->end - area->start));
        return;
    }
    for (uint64_t page = first, next; page < end; page = next) {
        next = page_tree_run(&from->pages, page, end, &state);
        page_tree_set(&to->pages, page + shift, next + shift, state);
    }
    page_tree_clear(&from->pages, first, end);
}

void areas_hand_over(struct model *model, struct space *from, struct space *to, uint64_t start,
                     uint64_t end)
{
    for (struct area *area = areas_isolate(from, start, end, model->machine.page_shift);
         area && area->start < end; area = area_next(area)) {
        insert_copy(to, area);
        move_pages_of(model, from, area, to, area->start);
    }
    areas_forget(model, from, start, end);
}

/* The old range stays, empty: with MREMAP_DONTUNMAP it is never unmapped. */
void areas_remap(struct model *model, struct space *space, struct space *source,
                 const struct remap_event *event)
{
    uint64_t end = event->from + event->length;

    clear_destination(model, space, source, event);
    for (struct area *area = areas_isolate(source, event->from, end, model->machine.page_shift);
         area && area->start < end; area = area_next(area)) {
        struct area moved = *area;

        if (area->created >= event->began)
            continue;
        moved.vacated = moved.unconfirmed = false;
        moved.start = area->start - event->from + event->to;
        moved.end = area->end - event->from + event->to;
        insert_copy(space, &moved);
        move_pages_of(model, source, area, space, moved.start);
        area->vacated = true;
    }
}

void areas_restore(struct model *model, struct space *space, struct area pattern,
                   const struct object_key *object)
{
    areas_forget(model, space, pattern.start, pattern.end);
    pattern.object = object_key_is_set(object) ? object_get(model, object, pattern.flags) : NULL;
    insert_copy(space, &pattern);
}

void areas_copy(struct space *to, const struct space *from)
{
    for (const struct area *area = area_from(from, 0); area; area = area_next(area))
        insert_copy(to, area);
}

struct policy_instance *area_policy_at(const struct model *model, const struct area *area,
                                       uint64_t page, uint64_t *end)
{
    if (!area->object || area->object->kind != OBJECT_SHMEM)
        return area->policy;
    uint64_t index = area_index(model, area, page), end_index = index + (*end - page);
    struct policy_instance *instance = object_policy_at(area->object, index, &end_index);

    *end = page + (end_index - index);
    return instance;
}
