/* The paths of cgroups, taken while they are certain to exist. */
#ifndef NUMATRACE_BPF_CGROUPS_H
#define NUMATRACE_BPF_CGROUPS_H

#include "objects.h"

/* The directory of a task's cgroup v2. */
INLINE __u64 cgroup_of(__u64 task)
{
    return READ_POINTER(task_struct, task, cgroups, dfl_cgrp, kn);
}

struct cgroup_walk {
    struct cgroup_event *event;
    __u64 node;
};

static long add_cgroup_name(__u32 step UNUSED, struct cgroup_walk *walk)
{
    __u64 parent = kernfs_parent(walk->node);
    __u64 length = opaque(walk->event->length);

    if (!parent || length > WIRE_PATH_SIZE - NAME_SIZE)
        return 1;
    long copied = bpf_probe_read_kernel_str(walk->event->names + length, NAME_SIZE,
                                            READ(kernfs_node, walk->node, name));

    if (copied <= 0)
        return 1;
    walk->event->length = length + copied;
    walk->node = parent;
    return 0;
}

GLOBAL int announce_cgroup(struct task_state *self, __u64 node)
{
    __u64 id = READ(kernfs_node, node, id);
    __u32 *announced = bpf_map_lookup_elem(&cgroups, &id);
    __u32 now = generation;

    if (!self || (announced && *announced == now))
        return 0;
    struct cgroup_event *event = reserve_event(self, EVENT_CGROUP, sizeof(*event), 0);

    if (!event)
        return 0;
    struct cgroup_walk walk = {event, node};

    event->id = id;
    event->length = 0;
    bpf_loop(MAX_PATH_STEPS, add_cgroup_name, &walk, 0);
    event->head.size = offsetof(struct cgroup_event, names) + ((event->length + 7) & ~7);
    submit_event(event);
    bpf_map_update_elem(&cgroups, &id, &now, BPF_ANY);
    return 0;
}

#endif
