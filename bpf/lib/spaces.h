/* Which address spaces are traced. */
#ifndef NUMATRACE_BPF_SPACES_H
#define NUMATRACE_BPF_SPACES_H

#include "state.h"

/*
 * Starts to trace an address space, which may be a copy of `parent_mm`. Returns its id, or 0 if the
 * map is full or the address space has just ended.
 */
GLOBAL __u32 add_space(__u64 mm, __u64 parent_mm, __u32 needs_scan, __u64 lineage)
{
    struct space *parent = parent_mm ? find_space(parent_mm) : NULL;
    struct space space = {
        .id = new_id(), .needs_scan = needs_scan, .generation = generation, .lineage = lineage};

    /* A repair sets the two in the other order. */
    if (parent) {
        space.generation = *(volatile __u32 *)&parent->generation;
        publish_stores();
        space.needs_scan = parent->needs_scan;
    }
    /* Counted first, so that another who adds it at the same time can find it. */
    __sync_fetch_and_add(&spaces_in_bucket[bucket_of(mm)], 1);
    int error = (int)bpf_map_update_elem(&spaces, &mm, &space, BPF_NOEXIST);

    if (!error)
        return space.id;
    __sync_fetch_and_add(&spaces_in_bucket[bucket_of(mm)], -1);
    struct space *existing = find_space(mm);

    if (existing) {
        existing->lineage |= lineage;
        return existing->id;
    }
    if (error != -EEXIST)
        lose_in(LOSS_NO_ROOM, 1, 0, 0);
    return 0;
}

INLINE void remove_space(__u64 mm)
{
    if (may_be_traced(mm) && !bpf_map_delete_elem(&spaces, &mm)) {
        __sync_fetch_and_add(&spaces_in_bucket[bucket_of(mm)], -1);
        end_batches(mm);
    }
}

INLINE bool is_in_exec(__u64 task)
{
    return BPF_CORE_READ_BITFIELD_PROBED((struct task_struct *)task, in_execve);
}

/* Until its program is loaded, exec arranges an address space in ways that no hook sees. */
INLINE bool is_loading_program(__u64 task, __u64 mm)
{
    return is_in_exec(task) && !READ(mm_struct, mm, end_code);
}

/* Starts to trace the address space of a running task, unless on_exec() is about to. */
INLINE bool adopt_space(__u64 task, __u64 lineage)
{
    __u64 mm = READ_POINTER(task_struct, task, mm);

    if (!mm || is_loading_program(task, mm))
        return false;
    struct space *known = find_space(mm);

    /* Even if it is ending, it has to stay until on_space_end() has told the collector. */
    if (known) {
        known->lineage |= lineage;
        return true;
    }
    if (!add_space(mm, 0, true, lineage))
        return false;
    /* The process may have exited meanwhile, and then nothing would remove the entry. */
    if (!READ(mm_struct, mm, mm_users.counter))
        remove_space(mm);
    return find_space(mm);
}

#endif
