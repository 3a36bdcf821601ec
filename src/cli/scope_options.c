#include "cli/scope_options.h"

#include <errno.h>
#include <limits.h>
#include <linux/magic.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statfs.h>

#include "proc/cgroup_mount.h"
#include "proc/process_list.h"

static int claim(struct scope *scope, enum scope_kind kind, struct failure *failure)
{
    if (scope->kind != SCOPE_COMMAND)
        return fail(failure, "give only one of -p, --cgroup and --all, once");
    scope->kind = kind;
    return 0;
}

static int set_pid(void *settings, const char *value, struct failure *failure)
{
    struct scope *scope = settings;
    char *end;
    long number = strtol(value, &end, 10);

    if (end == value || end[strspn(end, " \t\r\n")] || number <= 0 || number > INT_MAX)
        return fail(failure, "give one process id, such as 412; --cgroup covers several");
    if (kill((pid_t)number, 0) < 0 && errno == ESRCH)
        return fail(failure, "there is no such process; look its id up with 'pgrep NAME'");
    /* top(1) and ps(1) can list threads, whose ids look like pids. */
    scope->pid = process_of_thread((pid_t)number);
    return claim(scope, SCOPE_PID, failure);
}

static bool is_cgroup(const char *directory)
{
    struct statfs system;

    return statfs(directory, &system) == 0 && system.f_type == CGROUP2_SUPER_MAGIC;
}

/* With a slash at the end, only a directory is found. */
static bool resolve_cgroup(const char *mount, const char *path, char resolved[PATH_MAX])
{
    char directory[PATH_MAX];

    return snprintf(directory, sizeof(directory), "%s/%s/", mount, path) < PATH_MAX &&
           realpath(directory, resolved) && is_cgroup(resolved);
}

static int set_cgroup(void *settings, const char *value, struct failure *failure)
{
    /* A process has one scope, and keeps it until it exits. */
    static char directory[PATH_MAX];
    struct scope *scope = settings;
    char *mount = cgroup_mount_point();

    if (!mount)
        return fail(failure, "cgroup v2 is not mounted; mount it, or use -p");
    /* As a line of /proc/PID/cgroup spells it. */
    if (strncmp(value, "0::/", 4) == 0)
        value += 3;
    bool found = (value[0] == '/' && resolve_cgroup("", value, directory)) ||
                 resolve_cgroup(mount, value, directory);

    if (!found)
        fail(failure, "there is no such cgroup under %.200s; /proc/PID/cgroup names a process's",
             mount);
    free(mount);
    scope->cgroup = directory;
    return found ? claim(scope, SCOPE_CGROUP, failure) : -1;
}

static int set_all(void *settings, const char *value, struct failure *failure)
{
    (void)value;
    return claim(settings, SCOPE_ALL, failure);
}

struct option_group scope_option_group(struct scope *scope)
{
    static const struct option_spec options[] = {
        {"pid", 'p', .value_name = "PID", .set = set_pid, .help = "a process and its descendants"},
        {"cgroup", .value_name = "PATH", .set = set_cgroup,
         .help = "a cgroup and those below it, such as\nsystem.slice/postgresql.service"},
        {"all", .set = set_all, .help = "every process"},
        {0},
    };

    return (struct option_group){"Scope", options, scope};
}

int scope_require(const struct scope *scope, const char *subcommand, struct failure *failure)
{
    if (scope->kind != SCOPE_COMMAND)
        return 0;
    return fail(failure, "%s needs a target; give -p PID, --cgroup PATH or --all", subcommand);
}
