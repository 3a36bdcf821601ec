#include "capture/scope_settings.h"

#include <errno.h>
#include <linux/magic.h>
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

/* A cgroup's id is its directory's inode number. */
static int resolve_cgroup(const char *path, struct settings *settings, struct failure *failure)
{
    struct statfs file_system;
    struct stat directory;

    if (stat(path, &directory) || statfs(path, &file_system))
        return fail(failure,
                    "cannot find the cgroup %.300s: %s; /proc/PID/cgroup names a process's", path,
                    strerror(errno));
    if (file_system.f_type != CGROUP2_SUPER_MAGIC || !S_ISDIR(directory.st_mode))
        return fail(failure, "%.300s is not a cgroup v2 directory; name one, or use -p", path);
    settings->cgroup_id = directory.st_ino;
    return 0;
}

int scope_resolve(const struct scope *scope, struct settings *settings, struct failure *failure)
{
    settings->own_pid = (uint32_t)getpid();
    settings->traces_all = scope->kind == SCOPE_ALL;
    if (scope->kind == SCOPE_PID && (scope->pid <= 0 || (kill(scope->pid, 0) && errno == ESRCH)))
        return fail(failure,
                    "there is no process %d; check the pid, and that it is of this pid namespace",
                    scope->pid);
    return scope->kind == SCOPE_CGROUP ? resolve_cgroup(scope->cgroup, settings, failure) : 0;
}
