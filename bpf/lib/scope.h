/* Which running tasks the user asked for. */
#ifndef NUMATRACE_BPF_SCOPE_H
#define NUMATRACE_BPF_SCOPE_H

#include "announce.h"

#define MAX_ANCESTORS 256
#define MAX_NAME_WORDS (1 << 16)

/* From a key, which control.h describes, to a bit for each target that it stands for. */
struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __type(key, __u64);
    __type(value, __u64);
} targets SEC(".maps");

/* Raised when a running task enters the scope; the collector then looks for newcomers. */
__u32 arrivals;
/* The targets that have had a process since the collector last took this. */
__u64 targets_met;
/* The collector sets this once it has tested the hooks on itself. */
__u32 scope_is_open;

INLINE __u64 targets_at(__u64 key)
{
    __u64 *found = bpf_map_lookup_elem(&targets, &key);

    return found ? *found : 0;
}

INLINE void meet_targets(__u64 found)
{
    if (found & ~targets_met)
        __sync_fetch_and_or(&targets_met, found);
}

struct cgroup_search {
    __u64 start; /* the directory whose path is being hashed */
    __u64 node;
    __u64 rest; /* of the node's name, or 0; the verifier would count through an offset */
    __u64 key;
    __u64 found;
};

/* Hashes the path of each ancestor in turn, a word at each step. */
static long hash_cgroup_word(__u32 step UNUSED, struct cgroup_search *search)
{
    __u64 parent = kernfs_parent(search->node), word[2] = {};

    if (!search->rest)
        search->found |=
            targets_at(mix(search->key, parent ? READ(kernfs_node, search->node, id) : 0));
    if (!parent) {
        search->start = search->node = kernfs_parent(search->start);
        search->key = target_seed(TARGET_CGROUP);
        return !search->start;
    }
    __u64 rest = search->rest ? search->rest : READ_POINTER(kernfs_node, search->node, name);
    long size = bpf_probe_read_kernel_str(word, sizeof(word[0]) + 1, (void *)rest);

    search->key = mix(search->key, word[0]);
    search->rest = rest + sizeof(word[0]);
    if (size <= (long)sizeof(word[0])) {
        search->node = parent;
        search->rest = first_value(0);
    }
    return 0;
}

/* The cgroup targets that hold the task. */
GLOBAL __u64 cgroup_targets_of(__u64 task)
{
    __u64 node = cgroup_of(task);
    struct cgroup_search search = {node, node, first_value(0),
                                   first_value(target_seed(TARGET_CGROUP)), first_value(0)};

    if (settings.follows_cgroups)
        bpf_loop(MAX_NAME_WORDS, hash_cgroup_word, &search, 0);
    return search.found;
}

/* `name` is an address in the kernel. */
GLOBAL __u64 targets_named(__u64 name)
{
    __u64 words[WIRE_COMM_SIZE / sizeof(__u64)] = {};

    if (!settings.follows_names)
        return 0;
    bpf_probe_read_kernel_str(words, sizeof(words), (void *)name);
    return targets_at(mix(mix(target_seed(TARGET_NAME), words[0]), words[1]));
}

struct ancestry {
    __u64 next;
    __u64 with_pids;
    __u64 found;
};

static long try_task_ancestor(__u32 step UNUSED, struct ancestry *search)
{
    __u64 process = READ_POINTER(task_struct, search->next, group_leader);

    search->found |= targets_named(MEMBER(task_struct, process, comm));
    if (search->with_pids)
        search->found |= targets_at(mix(target_seed(TARGET_PIDS), visible_tid(process)));
    search->next = READ_POINTER(task_struct, process, real_parent);
    return search->next == process;
}

/* The name targets, and perhaps the pid target, that the task is or descends from. */
GLOBAL __u64 lineage_of(__u64 task, __u32 with_pids)
{
    struct ancestry search = {task, with_pids, first_value(0)};

    if (with_pids || settings.follows_names)
        bpf_loop(MAX_ANCESTORS, try_task_ancestor, &search, 0);
    return search.found;
}

INLINE bool can_be_traced(__u64 task)
{
    return !(READ(task_struct, task, flags) & (PF_KTHREAD | PF_EXITING)) &&
           READ_POINTER(task_struct, task, mm) && visible_pid(task) != settings.own_pid;
}

/* numatrace's children make its reports. To adopt a vfork child would be to adopt its parent. */
INLINE bool can_be_adopted(__u64 task)
{
    __u64 parent = READ_POINTER(task_struct, task, real_parent);
    __u64 mm = READ_POINTER(task_struct, task, mm);

    return can_be_traced(task) && visible_pid(parent) != settings.own_pid &&
           (READ_POINTER(task_struct, parent, mm) != mm || find_space(mm));
}

/* Whether tasks can enter it without descending from a traced one. */
INLINE bool scope_takes_newcomers(void)
{
    return (settings.traces_all || settings.follows_cgroups || settings.follows_names) &&
           scope_is_open;
}

#endif
