#include "host/cgroup_place.h"

#include <errno.h>
#include <limits.h>
#include <linux/magic.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <unistd.h>

#include "util/memory.h"

#define USUAL_PLACE "/sys/fs/cgroup"

static bool is_cgroup(const char *directory)
{
    struct statfs system;

    return statfs(directory, &system) == 0 && system.f_type == CGROUP2_SUPER_MAGIC;
}

char *cgroup_mount_point(void)
{
    char *found = NULL;

    if (is_cgroup(USUAL_PLACE))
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

/* With a slash at the end, only a directory is found. */
static char *existing_directory(const char *mount, const char *path)
{
    char *spelled = xasprintf("%s/%s/", mount, path), *directory = realpath(spelled, NULL);

    free(spelled);
    if (directory && is_cgroup(directory))
        return directory;
    free(directory);
    return NULL;
}

static const char *without_prefix(const char *path, const char *prefix)
{
    size_t length = strlen(prefix);

    return strncmp(path, prefix, length) == 0 && path[length] == '/' ? path + length : path;
}

/* NULL if no cgroup can have that path. */
static char *future_directory(const char *mount, const char *path)
{
    char *directory = xstrdup(mount);

    path = without_prefix(without_prefix(path, mount), USUAL_PLACE);
    while (directory && *(path += strspn(path, "/"))) {
        int length = (int)strcspn(path, "/");
        bool is_name = length > (int)strspn(path, ".") && length <= NAME_MAX;
        char *longer = is_name ? xasprintf("%s/%.*s", directory, length, path) : NULL;

        free(directory);
        directory = longer;
        path += length;
    }
    return directory;
}

/* The length of the part of `directory` that leads to the top of its mount. */
static size_t length_of_top(const char *directory)
{
    char *upper = xstrdup(directory), *slash;
    size_t length = strlen(upper);

    for (; (slash = strrchr(upper, '/')); length = strlen(upper)) {
        *slash = '\0';
        if (!is_cgroup(upper))
            break;
    }
    free(upper);
    return length;
}

/* A cgroup's id is its directory's inode number, and only the root has no type. */
static uint64_t id_unless_root(const char *directory, size_t length)
{
    char *type = xasprintf("%.*s/cgroup.type", (int)length, directory);
    bool is_root = access(type, F_OK) < 0 && errno == ENOENT;
    struct stat top;

    type[length] = '\0';
    uint64_t id = is_root || stat(type, &top) < 0 ? 0 : top.st_ino;

    free(type);
    return id;
}

int cgroup_locate(const char *text, struct cgroup_place *place, struct failure *failure)
{
    char *mount = cgroup_mount_point();

    if (!mount)
        return fail(failure, "cgroup v2 is not mounted; mount it, or use -p");
    text = without_prefix(text, "0::");
    char *directory = text[0] == '/' ? existing_directory("", text) : NULL;

    directory = directory ? directory : existing_directory(mount, text);
    size_t top = directory ? length_of_top(directory) : strlen(mount);
    bool exists = directory;

    directory = directory ? directory : future_directory(mount, text);
    if (directory)
        *place = (struct cgroup_place){directory, directory + top, id_unless_root(directory, top),
                                       exists};
    else
        fail(failure, "there is no such cgroup under %.200s; /proc/PID/cgroup names a process's",
             mount);
    free(mount);
    return directory ? 0 : -1;
}
