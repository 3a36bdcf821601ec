/* Where the cgroup v2 file system is, and where a cgroup lies in it. */
#ifndef NUMATRACE_HOST_CGROUP_PLACE_H
#define NUMATRACE_HOST_CGROUP_PLACE_H

#include <stdbool.h>
#include <stdint.h>

#include "util/failure.h"

struct cgroup_place {
    char *directory;  /* where it is, or would be */
    const char *path; /* the end of that, below the top of the mount: "/a/b", or "" */
    uint64_t top_id;  /* 0 if the mount shows the whole hierarchy, as no container's does */
    bool exists;
};

/* NULL if it is not mounted. The caller frees it. */
char *cgroup_mount_point(void);

/* Takes a directory, a path from the mount, or a line of /proc/PID/cgroup. It need not exist. */
int cgroup_locate(const char *text, struct cgroup_place *place, struct failure *failure);

/* Whether the path may be that of a cgroup of the host, which the mount does not show. */
static inline bool cgroup_may_be_hidden(const struct cgroup_place *place)
{
    return !place->exists && place->top_id;
}

#endif
