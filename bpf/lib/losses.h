/* Counts events that could not be sent, and marks the memory that they were about. */
#ifndef NUMATRACE_BPF_LOSSES_H
#define NUMATRACE_BPF_LOSSES_H

#include "architecture.h"

__u64 lost_events[LOSS_KIND_END];
/* The collector takes these when a count has risen, so they are set first. */
__u64 loss_marks[LOSS_KEYS / 64];
__u64 loss_is_unconfined;

INLINE void mark_loss(__u32 key)
{
    __sync_fetch_and_or(&loss_marks[opaque(key / 64) % (LOSS_KEYS / 64)], 1ULL << key % 64);
}

/* Either may be 0. A repair learns of exits and cgroups without a mark. */
GLOBAL int lose_in(__u32 kind, __u32 count, __u32 space, __u32 object_loss_key)
{
    __u64 index = opaque(kind);

    if (space)
        mark_loss(loss_key_of_space(space));
    if (object_loss_key)
        mark_loss(object_loss_key);
    publish_stores();
    if (index < LOSS_KIND_END)
        __sync_fetch_and_add(&lost_events[index], count);
    return 0;
}

/* For when it is not known whose memory the event was about. */
INLINE void lose_anywhere(enum loss_kind kind)
{
    loss_is_unconfined = true;
    publish_stores();
    __sync_fetch_and_add(&lost_events[kind], 1);
}

#endif
