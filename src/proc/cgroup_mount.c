#include "proc/cgroup_mount.h"

#include <linux/magic.h>
#include <mntent.h>
#include <stdio.h>
#include <string.h>
#include <sys/statfs.h>

#include "util/memory.h"

#define USUAL_PLACE "/sys/fs/cgroup"

char *cgroup_mount_point(void)
{
    struct statfs system;
    char *found = NULL;

    if (statfs(USUAL_PLACE, &system) == 0 && system.f_type == CGROUP2_SUPER_MAGIC)
        return xstrdup(USUAL_PLACE);
    FILE *mounts = setmntent("/proc/self/mounts", "re");

    if (!mounts)
        return NULL;
    for (struct mntent *mount; !found && (mount = getmntent(mounts));)
        if (strcmp(mount->mnt_type, "cgroup2") == 0)
            found = xstrdup(mount->mnt_dir);
    endmntent(mounts);
    return found;
}
