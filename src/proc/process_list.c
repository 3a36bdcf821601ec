#include "proc/process_list.h"

#include <dirent.h>
#include <errno.h>
#include <fts.h>
#include <stdio.h>
#include <unistd.h>

#include "util/small_file.h"

bool proc_is_ours(void)
{
    char self[16] = "";

    return readlink("/proc/self", self, sizeof(self) - 1) > 0 && strtol(self, NULL, 10) == getpid();
}

bool read_task_stat(pid_t pid, pid_t tid, struct stat_line *stat)
{
    char *text = read_small_file("/proc/%d/task/%d/stat", pid, tid);
    int error = text ? ESRCH : errno;
    bool parsed = text && parse_stat(text, stat);

    free(text);
    errno = error;
    return parsed;
}

pid_t process_of_thread(pid_t tid)
{
    char *status = proc_is_ours() ? read_small_file("/proc/%d/status", tid) : NULL;
    const char *line = status ? strstr(status, "\nTgid:") : NULL;
    pid_t pid = line ? (pid_t)strtol(line + strlen("\nTgid:"), NULL, 10) : tid;

    free(status);
    return pid;
}

int process_require_memory(pid_t pid, struct failure *failure)
{
    struct stat_line stat;

    if (!proc_is_ours() || !read_task_stat(pid, pid, &stat))
        return 0;
    if (stat.is_kernel_thread)
        return fail(failure, "pid %d is a kernel thread, which has no memory; name a program", pid);
    /* A first thread that has exited is a zombie while the others run on. */
    if (stat.is_dead && stat.thread_count <= 1)
        return fail(failure, "pid %d has exited and is a zombie; name a running process", pid);
    return 0;
}

void list_numbered_entries(const char *directory, struct pid_list *numbers)
{
    DIR *listing = opendir(directory);

    if (!listing)
        return;
    for (struct dirent *entry; (entry = readdir(listing));) {
        pid_t number = (pid_t)strtol(entry->d_name, NULL, 10);

        if (number > 0)
            *vector_append(numbers) = number;
    }
    closedir(listing);
}

struct kin {
    pid_t pid;
    pid_t parent;
    bool is_listed;
};

static bool is_named(const struct stat_line *stat, const char *name)
{
    return !stat->is_kernel_thread && !(stat->is_dead && stat->thread_count <= 1) &&
           strncmp(stat->comm, name, WIRE_COMM_SIZE - 1) == 0;
}

/* The processes that a pid or name target names, and their descendants. */
static void list_families(const struct scope *scope, const struct target *target,
                          struct pid_list *pids)
{
    VECTOR(struct kin) others = {0};
    struct pid_list all = {0};
    struct stat_line stat;

    list_numbered_entries("/proc", &all);
    /* One that hidepid keeps from the listing is then refused by name. */
    for (size_t i = 0; target->kind == TARGET_PIDS && i < scope->pids.count; i++)
        *vector_append(pids) = scope->pids.items[i];
    vector_for_each (pid, &all) {
        if (*pid == getpid() || !read_task_stat(*pid, *pid, &stat))
            continue;
        if (target->kind == TARGET_NAME && is_named(&stat, target->text))
            *vector_append(pids) = *pid;
        else
            *vector_append(&others) = (struct kin){*pid, stat.parent, false};
    }
    for (size_t i = 0; i < pids->count; i++) {
        vector_for_each (other, &others) {
            if (other->is_listed || other->parent != pids->items[i])
                continue;
            other->is_listed = true;
            *vector_append(pids) = other->pid;
        }
    }
    vector_free(&others);
    vector_free(&all);
}

/* A member of another pid namespace is listed as 0. */
static size_t list_members(const char *cgroup, struct pid_list *pids)
{
    char *text = read_small_file("%s/cgroup.procs", cgroup), *end;
    bool threaded = !text && errno == EOPNOTSUPP;
    size_t hidden = !text && errno == EACCES;

    if (threaded)
        text = read_small_file("%s/cgroup.threads", cgroup);
    for (const char *line = text; line; line = end) {
        pid_t id = (pid_t)strtol(line, &end, 10);

        if (end == line)
            break;
        if (id > 0)
            *vector_append(pids) = threaded ? process_of_thread(id) : id;
        else
            hidden++;
    }
    free(text);
    return hidden;
}

static size_t list_subtree(const char *cgroup, struct pid_list *pids)
{
    FTS *walk = fts_open((char *[]){(char *)cgroup, NULL},
                         FTS_PHYSICAL | FTS_NOCHDIR | FTS_NOSTAT | FTS_XDEV, NULL);
    size_t hidden = 0;

    if (!walk)
        return 1;
    for (FTSENT *entry; (entry = fts_read(walk));) {
        if (entry->fts_info == FTS_D)
            hidden += list_members(entry->fts_path, pids);
        hidden += entry->fts_info == FTS_DNR && entry->fts_errno == EACCES;
    }
    fts_close(walk);
    return hidden;
}

static int compare_pids(const void *a, const void *b)
{
    return *(const pid_t *)a - *(const pid_t *)b;
}

/* Returns how many are hidden. */
static size_t list_target(const struct scope *scope, const struct target *target,
                          struct pid_list *pids)
{
    if (target->kind == TARGET_CGROUP)
        return list_subtree(target->cgroup.directory, pids);
    list_families(scope, target, pids);
    return 0;
}

size_t list_processes(const struct scope *scope, struct pid_list *pids, uint64_t *empty_targets)
{
    /* With hidepid, the processes of other users are not even listed. */
    size_t hidden =
        (scope->is_all || scope_has_kind(scope, TARGET_NAME)) && access("/proc/1", F_OK) < 0;
    size_t kept = 0;
    pid_t self = getpid();

    if (scope->is_all)
        list_numbered_entries("/proc", pids);
    for (size_t i = 0; i < scope->targets.count; i++) {
        struct pid_list members = {0};
        size_t hidden_members = list_target(scope, &scope->targets.items[i], &members);

        *empty_targets |= (uint64_t)(!members.count && !hidden_members) << i;
        hidden += hidden_members;
        vector_for_each (pid, &members)
            *vector_append(pids) = *pid;
        vector_free(&members);
    }
    if (pids->count)
        qsort(pids->items, pids->count, vector_item_size(pids), compare_pids);
    vector_for_each (pid, pids)
        if (*pid != self && (!kept || pids->items[kept - 1] != *pid))
            pids->items[kept++] = *pid;
    pids->count = kept;
    return hidden;
}
