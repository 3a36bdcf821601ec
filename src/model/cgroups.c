#include "model/cgroups.h"

/* Beyond this many, a process is reported without its cgroup. */
#define CGROUP_LIMIT (1 << 18)

void cgroup_introduce(struct model *model, const struct cgroup_event *event)
{
    if (!cgroup_path(model, event->id) && model->cgroups.count < CGROUP_LIMIT)
        table_add(&model->cgroups, hash_number(event->id), event_cgroup_path(event));
}

const char *cgroup_path(const struct model *model, uint64_t id)
{
    return table_find(&model->cgroups, hash_number(id), NULL, 0);
}

void cgroups_free(struct model *model)
{
    table_for_each (char, path, &model->cgroups)
        free(path);
    table_free(&model->cgroups);
}
