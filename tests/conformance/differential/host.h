/* The machine under test and its settings. Only inside a lab guest are any of them changed. */
#ifndef NUMATRACE_DIFFERENTIAL_HOST_H
#define NUMATRACE_DIFFERENTIAL_HOST_H

#include <sys/types.h>

#include "host/topology.h"

#define GROUP_COUNT 3 /* cpusets; 0 is the root */
#define MAX_CPUS 8
#define MEDIUM_ORDER 4
#define TMPFS_PATH "/run/differential/tmpfs"
#define RAMFS_PATH "/run/differential/ramfs"
#define FILE_NAME "/file"

struct host {
    struct topology topology;
    bool lab;
    bool privileged; /* has CAP_SYS_NICE */
    bool has_weights;
    bool huge_pages;
    bool medium_pages;
    bool reads_allocate; /* see habits.h */
    bool migrates_once;
    bool tracks_owners;
    int cpu_count;
    int cpus[MAX_CPUS];
    int cpu_nodes[MAX_CPUS];
    struct nodemask groups[GROUP_COUNT];
    struct nodemask exhausted;
};

void host_open(struct host *host);
void host_close(struct host *host);

/* Prints what cannot be tested here, and why. */
void host_print_limits(const struct host *host);

/* Undoes the changes below. */
void host_reset(struct host *host);

void host_set_mems(struct host *host, int group, const struct nodemask *nodes);
void host_join(int group, pid_t pid);

/* The nodes from which the kernel migrates a process that leaves the group. */
struct nodemask host_nodes_left_behind(const struct host *host, int group);
void host_set_weight(struct host *host, int node, int weight);
void host_set_tmpfs_policy(int mode, int flags, const struct nodemask *nodes);

/* Leaves the node little free memory. */
void host_exhaust(struct host *host, int node);

#endif
