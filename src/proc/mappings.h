/* Joins maps, which has the mappings' extents, with numa_maps, which has their pages and policy. */
#ifndef NUMATRACE_PROC_MAPPINGS_H
#define NUMATRACE_PROC_MAPPINGS_H

#include "proc/shmem_devices.h"
#include "proc/snapshot.h"

/* A mapping that has no policy of its own, and so shows that of the thread that is read. */
struct plain_mapping {
    uint64_t start;
    uint64_t pages_before; /* what the kernel walks on the way there, its own pages included */
};

/* Fills in the mappings, without their runs, and the policy of the snapshot's first thread. */
enum snapshot_result read_mappings(struct snapshot *snapshot, unsigned page_shift,
                                   struct shmem_devices *devices, struct plain_mapping *plain);

/* Reads only as far as `plain`. */
bool read_thread_policy(pid_t pid, pid_t tid, const struct plain_mapping *plain,
                        struct policy *policy);

#endif
