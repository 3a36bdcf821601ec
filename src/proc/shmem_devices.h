/* Tells shared memory from ordinary files, which /proc/PID/maps shows alike. */
#ifndef NUMATRACE_PROC_SHMEM_DEVICES_H
#define NUMATRACE_PROC_SHMEM_DEVICES_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "util/vector.h"

struct known_device {
    uint32_t device;
    bool is_shmem;
};

/* The answers so far. A zeroed one is empty, and vector_free() frees it. */
struct shmem_devices {
    struct known_device *items;
    size_t count;
    size_t capacity;
};

/* `task` is one that has the device mounted. */
bool device_is_shmem(struct shmem_devices *known, uint32_t device, pid_t task);

#endif
