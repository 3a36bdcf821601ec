/* Which address spaces are traced. */
#ifndef NUMATRACE_BPF_SPACES_H
#define NUMATRACE_BPF_SPACES_H

#include "state.h"

/* Starts to trace an address space. Returns its id, or 0 if the map is full. */
GLOBAL __u32 add_space(__u64 mm, __u32 needs_scan)
{
    struct space space = {.id = new_id(), .needs_scan = needs_scan};

    if (!bpf_map_update_elem(&spaces, &mm, &space, BPF_NOEXIST)) {
        __sync_fetch_and_add(&spaces_in_bucket[bucket_of(mm)], 1);
        return space.id;
    }
    __u32 existing = space_id(mm);

    if (!existing)
        count_loss(LOSS_NO_ROOM, 1);
    return existing;
}

INLINE void remove_space(__u64 mm)
{
    if (may_be_traced(mm) && !bpf_map_delete_elem(&spaces, &mm)) {
        __sync_fetch_and_add(&spaces_in_bucket[bucket_of(mm)], -1);
        end_batches(mm);
    }
}

#endif
