/* Reads a traced address space on the collector's time, a slice at each call. */
#ifndef NUMATRACE_BPF_SCAN_H
#define NUMATRACE_BPF_SCAN_H

#include "walk.h"

#define SCAN_SLICE_WORK 4096

/* Where the next slice starts; SCAN_DONE after the last. */
__u64 scan_position;

SEC("raw_tp")
int scan_slice(__u64 *ctx)
{
    __u64 mm = ctx[0];
    struct task_state *self = READ(mm_struct, mm, mm_users.counter) ? enter_space(mm) : NULL;
    __u64 reached =
        self ? sweep_slice(self, scan_position, HIGHEST_ADDRESS, PAGES_FOUND, SCAN_SLICE_WORK)
             : HIGHEST_ADDRESS;

    scan_position = reached < HIGHEST_ADDRESS ? reached : SCAN_DONE;
    return 0;
}

#endif
