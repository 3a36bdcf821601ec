/* The paths of cgroups. They are kept until the model is freed, so reports can point to them. */
#ifndef NUMATRACE_MODEL_CGROUPS_H
#define NUMATRACE_MODEL_CGROUPS_H

#include "event.h"
#include "util/table.h"

struct known_cgroup {
    uint64_t id;
    const char *path;
};

/* A zeroed one is empty. A service that restarts has a new id each time, and one path. */
struct cgroups {
    struct table paths;
    struct table by_id[2]; /* those used lately, and those used before */
    uint64_t unnamed;      /* for want of room */
};

void cgroup_introduce(struct cgroups *cgroups, const struct cgroup_event *event);

/* NULL if it was not introduced. */
const char *cgroup_path(struct cgroups *cgroups, uint64_t id);

/* The lasting copy of a path. NULL if there is no room for another. */
const char *cgroup_intern(struct cgroups *cgroups, const char *path);

void cgroups_free(struct cgroups *cgroups);

#endif
