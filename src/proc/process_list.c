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
};

static void list_descendants(pid_t root, struct pid_list *pids)
{
    VECTOR(struct kin) others = {0};
    struct pid_list all = {0};
    struct stat_line stat;

    list_numbered_entries("/proc", &all);
    vector_for_each (pid, &all)
        if (*pid != root && read_task_stat(*pid, *pid, &stat))
            *vector_append(&others) = (struct kin){*pid, stat.parent};
    *vector_append(pids) = root;
    for (size_t i = 0; i < pids->count; i++)
        vector_for_each (other, &others)
            if (other->parent == pids->items[i])
                *vector_append(pids) = other->pid;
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

size_t list_processes(const struct scope *scope, struct pid_list *pids)
{
    size_t hidden = 0, kept = 0;
    pid_t self = getpid();

    if (scope->kind == SCOPE_PID) {
        list_descendants(scope->pid, pids);
    } else if (scope->kind == SCOPE_CGROUP) {
        hidden = list_subtree(scope->cgroup, pids);
    } else {
        list_numbered_entries("/proc", pids);
        /* With hidepid, the processes of other users are not even listed. */
        hidden = access("/proc/1", F_OK) < 0;
    }
    if (pids->count)
        qsort(pids->items, pids->count, vector_item_size(pids), compare_pids);
    vector_for_each (pid, pids)
        if (*pid != self && (!kept || pids->items[kept - 1] != *pid))
            pids->items[kept++] = *pid;
    pids->count = kept;
    return hidden;
}
