/* Files and shared memory: which are watched, and what they are called. */
#ifndef NUMATRACE_BPF_OBJECTS_H
#define NUMATRACE_BPF_OBJECTS_H

#include "policies.h"

#define NAME_SIZE 256
#define MAX_PATH_STEPS 64
#define HIGHEST_INDEX (1ULL << 52)

struct path_walk {
    struct object_event *event;
    __u64 dentry;
    __u64 mount;
    __u64 root;
};

static long add_path_component(__u32 step UNUSED, struct path_walk *walk)
{
    __u64 parent = READ_POINTER(dentry, walk->dentry, d_parent);
    __u64 length = opaque(walk->event->length);

    if (!parent || walk->dentry == walk->root || length > WIRE_PATH_SIZE - NAME_SIZE)
        return 1;
    if (walk->dentry == READ_POINTER(mount, walk->mount, mnt.mnt_root)) {
        __u64 outer = READ_POINTER(mount, walk->mount, mnt_parent);

        if (outer == walk->mount)
            return 1;
        walk->dentry = READ_POINTER(mount, walk->mount, mnt_mountpoint);
        walk->mount = outer;
        return 0;
    }
    /* A memfd or a segment is its own parent, and has a name; a file system's root has none. */
    if (parent == walk->dentry && length)
        return 1;
    long copied = bpf_probe_read_kernel_str(walk->event->names + length, NAME_SIZE,
                                            READ(dentry, walk->dentry, d_name.name));

    if (copied <= 0)
        return 1;
    walk->event->length = length + copied;
    if (parent == walk->dentry)
        return 1;
    walk->dentry = parent;
    return 0;
}

GLOBAL int emit_object(struct task_state *self)
{
    if (!self)
        return false;
    struct page_context *context = &self->context;
    struct object_event *event = reserve_event(self, EVENT_OBJECT, sizeof(*event), context->space);

    if (!event)
        return false;
    struct path_walk walk = {
        .event = event,
        .root = READ_POINTER(task_struct, bpf_get_current_task(), fs, root.dentry),
    };

    if (context->file) {
        walk.dentry = READ_POINTER(file, context->file, f_path.dentry);
        walk.mount = CONTAINER(mount, READ_POINTER(file, context->file, f_path.mnt), mnt);
    } else {
        __u64 inode = READ_POINTER(address_space, context->mapping, host);

        walk.dentry = first_dentry(inode);
        walk.mount = first_mount(READ_POINTER(inode, inode, i_sb));
    }
    event->object = context->facts.object;
    event->cached_pages = READ(address_space, context->mapping, nrpages);
    event->kind = context->facts.flags & VMA_SHMEM     ? OBJECT_SHMEM
                  : context->facts.flags & VMA_HUGETLB ? OBJECT_HUGETLB
                                                       : OBJECT_FILE;
    event->length = 0;
    bpf_loop(MAX_PATH_STEPS, add_path_component, &walk, 0);
    event->head.size = offsetof(struct object_event, names) + ((event->length + 7) & ~7);
    submit_event(event);
    return true;
}

/* The kernel reuses an inode's memory, so an entry counts only if its key still matches. */
INLINE struct watched_object *watch_of(struct page_context *context)
{
    __u64 mapping = context->mapping; /* 6.1 takes a key only from the stack or a map */
    struct watched_object *watch = bpf_map_lookup_elem(&objects, &mapping);
    struct object_key *key = &context->facts.object;

    return watch && watch->key.inode == key->inode && watch->key.device == key->device &&
                   watch->key.generation == key->generation
               ? watch
               : NULL;
}

/* Returns whether the collector has yet to hear of its policy. */
GLOBAL int introduce_object(struct task_state *self)
{
    if (!self || !self->context.mapping)
        return 0;
    struct page_context *context = &self->context;
    struct watched_object *known = watch_of(context);
    bool current = known && known->generation == generation;

    if ((current && (known->has_full_path || !context->file)) || !emit_object(self))
        return 0;
    struct watched_object watch = {context->facts.object, generation, context->file != 0};
    __u64 mapping = context->mapping;

    if (bpf_map_update_elem(&objects, &mapping, &watch, BPF_ANY))
        lose_in(LOSS_NO_ROOM, 1, context->space, loss_key_of_object(&watch.key));
    return !current;
}

/* Introduces the context's object if it is new. From then on everybody's work on it is seen. */
INLINE void watch_object(struct task_state *self)
{
    if (introduce_object(self))
        emit_object_policy(self, 0, HIGHEST_INDEX, MAPPING_FOUND);
}

#endif
