#include "model/spaces.h"

#include <sys/param.h>

struct space *space_find(const struct model *model, uint32_t id)
{
    return table_find(&model->spaces, hash_number(id), NULL, 0);
}

void space_damage(struct space *space, uint64_t since, uint64_t until)
{
    space->damaged_since = space->damaged ? MIN(space->damaged_since, since) : since;
    space->losing_until = MAX(space->losing_until, until);
    space->damaged = true;
}

void space_set_scan(struct model *model, struct space *space, enum scan_kind scan)
{
    model->marked_scans += (size_t)(scan != SCAN_PLAIN) - (space->scan != SCAN_PLAIN);
    space->scan = scan;
    page_tree_free(&space->unconfirmed);
}

struct space *space_new(struct model *model, uint32_t id)
{
    struct space *space = xcalloc(1, sizeof(*space));
    uint64_t losing_until = damage_until(&model->damage, loss_key_of_space(id));

    space->id = id;
    space->fork_generation = fork_generation_new(id);
    space->created = model->now;
    if (model->now <= losing_until)
        space_damage(space, model->now, losing_until);
    table_add(&model->spaces, hash_number(id), space);
    return space;
}

struct space *space_get(struct model *model, uint32_t id)
{
    struct space *space = space_find(model, id);

    if (space)
        return space;
    uint64_t losing_until = damage_until(&model->damage, loss_key_of_space(id));

    space = space_new(model, id);
    space->unscanned = true;
    if (losing_until)
        space_damage(space, model->now, losing_until);
    return space;
}

void space_layout_changed(struct model *model, struct space *space, uint32_t task)
{
    if (space->changes[0].task != task)
        space->changes[1] = space->changes[0];
    space->changes[0] = (struct layout_change){task, model->now};
}
