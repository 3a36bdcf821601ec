/* Which running tasks the user asked for. */
#ifndef NUMATRACE_BPF_SCOPE_H
#define NUMATRACE_BPF_SCOPE_H

#include "announce.h"

#define MAX_ANCESTORS 256

/* Raised when a task enters the cgroup; the collector then starts a full scan. */
__u32 arrivals;
/* The collector sets this once it has tested the hooks on itself. */
__u32 scope_is_open;

struct ancestry {
    __u64 next;
    __u64 wanted;
    __u64 found;
};

static long try_cgroup_ancestor(__u32 step UNUSED, struct ancestry *search)
{
    search->found = READ(kernfs_node, search->next, id) == search->wanted;
    search->next = kernfs_parent(search->next);
    return search->found || !search->next;
}

static long try_task_ancestor(__u32 step UNUSED, struct ancestry *search)
{
    __u64 parent = READ_POINTER(task_struct, search->next, real_parent);
    bool is_top = parent == search->next;

    search->found = visible_pid(search->next) == search->wanted;
    search->next = parent;
    return search->found || is_top;
}

INLINE bool can_be_traced(__u64 task)
{
    return !(READ(task_struct, task, flags) & (PF_KTHREAD | PF_EXITING)) &&
           READ_POINTER(task_struct, task, mm) && visible_pid(task) != settings.own_pid;
}

/* A cgroup or the whole host, which tasks can enter without descending from a traced one. */
INLINE bool scope_takes_newcomers(void)
{
    return (settings.traces_all || settings.cgroup_id) && scope_is_open;
}

GLOBAL int joins_scope(__u64 task)
{
    struct ancestry search = {cgroup_of(task), settings.cgroup_id, first_value(false)};

    if (!scope_takes_newcomers() || !can_be_traced(task))
        return false;
    if (settings.traces_all)
        return true;
    bpf_loop(MAX_ANCESTORS, try_cgroup_ancestor, &search, 0);
    return !!search.found;
}

GLOBAL int descends_from(__u64 task, __u32 pid)
{
    struct ancestry search = {task, pid, first_value(false)};

    if (pid)
        bpf_loop(MAX_ANCESTORS, try_task_ancestor, &search, 0);
    return !!search.found;
}

#endif
