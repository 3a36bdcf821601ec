/* The paths of cgroups. They are kept until the model is freed, so reports can point to them. */
#ifndef NUMATRACE_MODEL_CGROUPS_H
#define NUMATRACE_MODEL_CGROUPS_H

#include "model/model.h"

void cgroup_introduce(struct model *model, const struct cgroup_event *event);

/* NULL if it was not introduced. */
const char *cgroup_path(const struct model *model, uint64_t id);

void cgroups_free(struct model *model);

#endif
