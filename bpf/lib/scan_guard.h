/*
 * A scan takes no lock, so a mapping can be unmapped, moved or bound while it is read, and what was
 * read would be out of order with the hook's event. The scan therefore names the mapping here,
 * waits for a moment at which no earlier change is under way, and believes an entry only if no hook
 * has touched the range since.
 */
#ifndef NUMATRACE_BPF_SCAN_GUARD_H
#define NUMATRACE_BPF_SCAN_GUARD_H

#include "compat.h"

/* There is one, as the collector scans from one thread. */
static volatile struct {
    __u64 mm;
    __u64 start;
    __u64 end;
    __u64 is_disturbed;
} scan_guard;

INLINE void guard_range(__u64 mm, __u64 start, __u64 end)
{
    scan_guard.mm = mm;
    scan_guard.start = start;
    scan_guard.end = end;
    __sync_lock_test_and_set(&scan_guard.is_disturbed, false);
}

INLINE bool guard_holds(__u64 mm, __u64 start, __u64 end)
{
    return scan_guard.mm == mm && scan_guard.start == start && scan_guard.end == end &&
           !scan_guard.is_disturbed;
}

/* Call this before an event about a change to the range takes its time. */
INLINE void disturb_scan(__u64 mm, __u64 start, __u64 end)
{
    if (scan_guard.mm == mm && start < scan_guard.end && scan_guard.start < end)
        __sync_lock_test_and_set(&scan_guard.is_disturbed, true);
}

/* Each task that is taking pages out has a TLB flush pending. */
INLINE __u32 teardowns_under_way(__u64 mm)
{
    return HAS_MEMBER(mm_struct, tlb_flush_pending.counter)
               ? READ(mm_struct, mm, tlb_flush_pending.counter)
               : 0;
}

INLINE bool change_is_under_way(__u64 mm)
{
    return mmap_is_write_locked(mm) || teardowns_under_way(mm);
}

#endif
