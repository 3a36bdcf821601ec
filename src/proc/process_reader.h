/* Reads one process from /proc. */
#ifndef NUMATRACE_PROC_PROCESS_READER_H
#define NUMATRACE_PROC_PROCESS_READER_H

#include "proc/shmem_devices.h"
#include "proc/snapshot.h"

/* Faults nothing in. Only SNAPSHOT_TAKEN leaves anything to free. */
enum snapshot_result snapshot_take(struct snapshot *snapshot, pid_t pid,
                                   const struct machine *machine, struct shmem_devices *devices);

#endif
