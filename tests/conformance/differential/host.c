#include "host.h"

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "host/node_memory.h"

#include "habits.h"

#define BALANCING "/proc/sys/kernel/numa_balancing"
#define CGROUP "/sys/fs/cgroup"
/* A mark that lasts as long as the guest, like the state of the kernel that it records. */
#define ROOT_JOINED "/run/differential/root-joined"
#define THP "/sys/kernel/mm/transparent_hugepage"
#define MEDIUM_SWITCH THP "/hugepages-64kB/enabled"
#define WEIGHTS "/sys/kernel/mm/mempolicy/weighted_interleave"
#define POOL "/sys/devices/system/node/node%d/hugepages/hugepages-2048kB/nr_hugepages"
/* Enough for every huge cell of every process on one node. */
#define POOL_PAGES 48
#define ROOMY_NODE_BYTES (UINT64_C(200) << 20)
/* Somewhat above the low watermark of a lab node. */
#define SPARED_BYTES (UINT64_C(40) << 20)

#define TEXT(...) text_of((char[NODEMASK_TEXT_MAX]){0}, __VA_ARGS__)

__attribute__((format(printf, 2, 3))) static const char *text_of(char *text, const char *format,
                                                                 ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, NODEMASK_TEXT_MAX, format, arguments);
    va_end(arguments);
    return text;
}

static void put(const char *path, const char *text)
{
    int fd = open(path, O_WRONLY | O_CLOEXEC);

    if (fd < 0 || write(fd, text, strlen(text)) < 0)
        err(2, "cannot write '%s' to %s", text, path);
    close(fd);
}

static const char *get(const char *path, char *text, size_t size)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t length = fd < 0 ? 0 : read(fd, text, size - 1);

    text[length > 0 ? length : 0] = '\0';
    if (fd >= 0)
        close(fd);
    return text;
}

static void make_directory(const char *path)
{
    if (mkdir(path, 0755) < 0 && errno != EEXIST)
        err(2, "cannot make %s", path);
}

static void mount_fresh(const char *type, const char *path)
{
    make_directory(path);
    if (mount(type, path, type, 0, NULL) < 0)
        err(2, "cannot mount %s", path);
}

static void put_mems(int group, const struct nodemask *nodes)
{
    char list[NODEMASK_TEXT_MAX];

    put(TEXT(CGROUP "/differential%d/cpuset.mems", group),
        nodemask_format(nodes, list, sizeof(list)));
}

static void size_pool(const struct host *host, int node)
{
    put(TEXT(POOL, node), TEXT("%d", host->huge_pages ? POOL_PAGES : 0));
}

static void prepare_huge_pages(struct host *host)
{
    const struct nodemask *nodes = &host->topology.machine.with_memory;

    /* Real-time kernels have no transparent ones. */
    host->huge_pages = access(THP, F_OK) == 0;
    if (!host->huge_pages)
        return;
    nodemask_for_each (node, nodes)
        host->huge_pages &= node_memory_read(node).free >= ROOMY_NODE_BYTES;
    nodemask_for_each (node, nodes)
        size_pool(host, node);
    put(THP "/enabled", "madvise");
    put(THP "/shmem_enabled", "advise");
    host->medium_pages = host->huge_pages && access(MEDIUM_SWITCH, W_OK) == 0;
    if (host->medium_pages)
        put(MEDIUM_SWITCH, "madvise");
}

static void prepare_lab(struct host *host)
{
    /* Only the operations may move pages. */
    if (access(BALANCING, F_OK) == 0)
        put(BALANCING, "0");
    put("/proc/sys/vm/compaction_proactiveness", "0");
    /* A boost would make a node look full at an amount that varies from run to run. */
    put("/proc/sys/vm/watermark_boost_factor", "0");
    /* This has the kernel work the watermarks out anew, without a boost from before. */
    put("/proc/sys/vm/watermark_scale_factor", "10");
    /* Otherwise each move between cgroups waits for a grace period. */
    put("/sys/kernel/rcu_expedited", "1");
    put(CGROUP "/cgroup.subtree_control", "+cpuset");
    for (int group = 1; group < GROUP_COUNT; group++) {
        make_directory(TEXT(CGROUP "/differential%d", group));
        put_mems(group, &host->groups[group]);
    }
    make_directory("/run/differential");
    mount_fresh("tmpfs", TMPFS_PATH);
    mount_fresh("ramfs", RAMFS_PATH);
    prepare_huge_pages(host);
}

static void find_cpus(struct host *host)
{
    cpu_set_t usable;

    if (sched_getaffinity(0, sizeof(usable), &usable) < 0)
        err(2, "sched_getaffinity");
    for (int cpu = 0; cpu < CPU_SETSIZE && host->cpu_count < MAX_CPUS; cpu++) {
        if (!CPU_ISSET(cpu, &usable))
            continue;
        host->cpus[host->cpu_count] = cpu;
        host->cpu_nodes[host->cpu_count++] = topology_node_of_cpu(cpu);
    }
}

void host_open(struct host *host)
{
    struct failure failure;
    char text[4096];

    *host = (struct host){0};
    if (topology_read(&host->topology, &failure) < 0)
        errx(2, "%s", failure.text);
    host->lab = strstr(get("/proc/cmdline", text, sizeof(text)), "numatrace_lab");
    host->privileged = syscall(SYS_move_pages, 0, 0, NULL, NULL, NULL, MBIND_MOVE_ALL) == 0;
    for (int group = 0; group < GROUP_COUNT; group++)
        host->groups[group] = host->topology.machine.with_memory;
    host->has_weights = access(WEIGHTS, F_OK) == 0;
    find_cpus(host);
    if (host->lab)
        prepare_lab(host);
    else if (nodemask_count(&host->topology.machine.online) > 1)
        errx(2, "other programs and NUMA balancing would disturb this machine's nodes; run the "
                "test in the lab");
    else if (syscall(SYS_set_mempolicy, MODE_DEFAULT, NULL, 0) < 0)
        err(2, "this machine refuses set_mempolicy; run the test in the lab");
    host->reads_allocate = habit_reads_allocate();
    host->migrates_once = host->lab && habit_migrates_once(host);
    host->tracks_owners = host->huge_pages && habit_tracks_owners(host);
}

void host_close(struct host *host)
{
    if (host->lab) {
        host->huge_pages = false;
        nodemask_for_each (node, &host->topology.machine.with_memory)
            size_pool(host, node);
        umount(TMPFS_PATH);
        umount(RAMFS_PATH);
    }
    topology_free(&host->topology);
}

void host_print_limits(const struct host *host)
{
    if (!host->lab)
        puts("not tested outside the lab, as they change the machine: cpusets, weights, mounts "
             "and huge pages");
    else if (!host->huge_pages)
        puts("not tested here, as some nodes are too small or the kernel lacks them: huge pages");
    if (!host->privileged)
        puts("not tested without CAP_SYS_NICE: MPOL_MF_MOVE_ALL and faults by another process");
}

void host_reset(struct host *host)
{
    struct machine *machine = &host->topology.machine;

    if (!host->lab)
        return;
    for (int group = 1; group < GROUP_COUNT; group++)
        if (!nodemask_equal(&host->groups[group], &machine->with_memory))
            host_set_mems(host, group, &machine->with_memory);
    nodemask_for_each (node, &machine->online)
        if (machine->weights[node] > 1)
            host_set_weight(host, node, 1);
    nodemask_for_each (node, &host->exhausted)
        size_pool(host, node);
    host->exhausted = (struct nodemask){0};
    unlink(TMPFS_PATH FILE_NAME);
    unlink(RAMFS_PATH FILE_NAME);
}

void host_set_mems(struct host *host, int group, const struct nodemask *nodes)
{
    put_mems(group, nodes);
    host->groups[group] = *nodes;
}

void host_join(int group, pid_t pid)
{
    put(group ? TEXT(CGROUP "/differential%d/cgroup.procs", group) : CGROUP "/cgroup.procs",
        TEXT("%d", pid));
    if (group == 0)
        make_directory(ROOT_JOINED);
}

struct nodemask host_nodes_left_behind(const struct host *host, int group)
{
    /* Until a task first joins it, the root cpuset counts nodes without memory too. */
    if (group == 0 && access(ROOT_JOINED, F_OK) != 0)
        return host->topology.machine.online;
    return host->groups[group];
}

void host_set_weight(struct host *host, int node, int weight)
{
    put(TEXT(WEIGHTS "/node%d", node), TEXT("%d", weight));
    host->topology.machine.weights[node] = (uint8_t)weight;
}

void host_set_tmpfs_policy(int mode, int flags, const struct nodemask *nodes)
{
    char list[NODEMASK_TEXT_MAX];
    const char *option =
        TEXT("mpol=%s%s:%s", mode == MODE_PREFERRED ? "prefer" : policy_mode_name(mode),
             flags & MODE_STATIC_NODES     ? "=static"
             : flags & MODE_RELATIVE_NODES ? "=relative"
                                           : "",
             nodemask_format(nodes, list, sizeof(list)));

    if (mount(NULL, TMPFS_PATH, NULL, MS_REMOUNT, option) < 0)
        err(2, "cannot remount %s with %s", TMPFS_PATH, option);
}

/* The hugetlb pool takes memory without clearing it, which is far quicker than filling it. */
void host_exhaust(struct host *host, int node)
{
    char text[32];

    put(TEXT(POOL, node), "100000");

    long taken = strtol(get(TEXT(POOL, node), text, sizeof(text)), NULL, 10);

    while (taken > 0 && node_memory_read(node).free < SPARED_BYTES)
        put(TEXT(POOL, node), TEXT("%ld", --taken));
    nodemask_add(&host->exhausted, node);
}
