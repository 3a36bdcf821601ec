/* Which processes a scope holds, according to /proc and the cgroup file system. */
#ifndef NUMATRACE_PROC_PROCESS_LIST_H
#define NUMATRACE_PROC_PROCESS_LIST_H

#include "host/scope.h"
#include "proc/text.h"
#include "util/failure.h"

struct pid_list {
    pid_t *items;
    size_t count;
    size_t capacity;
};

/* Whether /proc is mounted, and shows the pid namespace of this process. */
bool proc_is_ours(void);

/* False, with errno set, if the task is gone or hidden. */
bool read_task_stat(pid_t pid, pid_t tid, struct stat_line *stat);

/* Gives `tid` itself if /proc does not say. */
pid_t process_of_thread(pid_t tid);

/* Fails for a zombie and for a kernel thread. */
int process_require_memory(pid_t pid, struct failure *failure);

/* The numbers among a directory's names. */
void list_numbered_entries(const char *directory, struct pid_list *numbers);

/*
 * Each once and in order, without this process. Returns how many more there are that are hidden.
 * Sets the bit of each target that has none.
 */
size_t list_processes(const struct scope *scope, struct pid_list *pids, uint64_t *empty_targets);

#endif
