#include "model/spaces.h"

struct space *space_find(const struct model *model, uint32_t id)
{
    return table_find(&model->spaces, hash_number(id), NULL, 0);
}

struct space *space_new(struct model *model, uint32_t id)
{
    struct space *space = xcalloc(1, sizeof(*space));

    space->id = id;
    space->fork_generation = fork_generation_new(id);
    space->last_scanned = model->now;
    space->damaged = model->now <= model->losing_until;
    table_add(&model->spaces, hash_number(id), space);
    return space;
}

struct space *space_get(struct model *model, uint32_t id)
{
    struct space *space = space_find(model, id);

    if (!space) {
        space = space_new(model, id);
        space->damaged = model->damaged;
    }
    return space;
}

void space_layout_changed(struct model *model, struct space *space, uint32_t task)
{
    if (space->changes[0].task != task)
        space->changes[1] = space->changes[0];
    space->changes[0] = (struct layout_change){task, model->now};
}
