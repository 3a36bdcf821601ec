#include "proc/process_reader.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <unistd.h>

#include "proc/mappings.h"
#include "proc/page_runs.h"
#include "proc/process_list.h"
#include "util/clock.h"
#include "util/small_file.h"

/* An exec, or the exit of the thread that is read, looks like the end of the process. */
#define ATTEMPTS 3
/* How many pages the kernel may walk again for the sake of the other threads' policies. */
#define THREAD_POLICY_BUDGET (UINT64_C(1) << 20)
/* Less is what a heap or a stack held before its thread set a policy. */
#define LEAST_BYTES_IN_DOUBT ((uint64_t)256 << 10)

static enum snapshot_result read_threads(struct snapshot *snapshot, const struct machine *machine)
{
    char *directory = xasprintf("/proc/%d/task", snapshot->pid);
    struct pid_list tids = {0};

    list_numbered_entries(directory, &tids);
    vector_for_each (tid, &tids) {
        struct snapshot_thread thread = {.tid = *tid, .allowed = machine->with_memory};

        if (!read_task_stat(snapshot->pid, *tid, &thread.stat) || thread.stat.is_dead ||
            thread.stat.is_kernel_thread)
            continue;
        char *status = read_small_file("%s/%d/status", directory, *tid);

        if (status)
            parse_allowed_nodes(status, &thread.allowed);
        free(status);
        *vector_append(&snapshot->threads) = thread;
    }
    free(directory);
    /* With hidepid, another user's process exists and shows no thread. */
    bool hidden = !tids.count && kill(snapshot->pid, 0) < 0 && errno == EPERM;

    vector_free(&tids);
    return snapshot->threads.count ? SNAPSHOT_TAKEN
           : hidden                ? SNAPSHOT_REFUSED
                                   : SNAPSHOT_NO_MEMORY;
}

static void read_other_policies(struct snapshot *snapshot, const struct plain_mapping *plain)
{
    for (size_t i = 1; i < snapshot->threads.count; i++) {
        struct snapshot_thread *thread = &snapshot->threads.items[i];

        thread->policy = snapshot->threads.items[0].policy;
        if (i * plain->pages_before <= THREAD_POLICY_BUDGET)
            read_thread_policy(snapshot->pid, thread->tid, plain, &thread->policy);
        else
            snapshot->doubts |= DOUBT_THREAD_POLICY;
    }
}

static void read_names(struct snapshot *snapshot)
{
    pid_t tid = snapshot->threads.items[0].tid;
    char *cgroups = read_small_file("/proc/%d/cgroup", tid);
    char *link = xasprintf("/proc/%d/exe", tid);
    char program[PATH_MAX] = "";

    snapshot->cgroup = cgroups ? parse_cgroup_path(cgroups) : NULL;
    if (readlink(link, program, sizeof(program) - 1) > 0)
        snapshot->program = path_of_maps_name(program);
    free(cgroups);
    free(link);
}

static uint64_t bytes_outside(const struct snapshot_mapping *mapping, const struct nodemask *nodes)
{
    uint64_t bytes = 0;

    vector_for_each (share, &mapping->bytes)
        if (!nodemask_is_empty(nodes) && !nodemask_has(nodes, share->node))
            bytes += share->bytes;
    return bytes;
}

/* Libraries and other page cache are wherever their first reader put them. */
static bool is_programs_own(const struct snapshot_mapping *mapping, bool is_anonymous)
{
    return is_anonymous || mapping->vma.flags & (VMA_SHMEM | VMA_HUGETLB) ||
           (mapping->writable && mapping->vma.flags & VMA_SHARED);
}

static unsigned doubt_whose_policy(const struct snapshot_mapping *mapping,
                                   const struct policy *policy, unsigned page_shift)
{
    uint64_t bytes = 0;

    if (mapping->policy || nodemask_is_empty(&policy->nodes))
        return 0;
    vector_for_each (run, &mapping->runs)
        if (!nodemask_has(&policy->nodes, run->node) &&
            is_programs_own(mapping, run->flags & RUN_ANONYMOUS))
            bytes += (uint64_t)run->count << page_shift;
    if (bytes >= LEAST_BYTES_IN_DOUBT && policy->mode == MODE_BIND)
        return DOUBT_WHOSE_POLICY | DOUBT_MAY_VIOLATE;
    return bytes ? DOUBT_WHOSE_POLICY : 0;
}

static void find_pages(struct snapshot *snapshot, struct snapshot_mapping *mapping,
                       const struct machine *machine)
{
    const struct snapshot_thread *first = &snapshot->threads.items[0];
    const struct policy *policy = mapping->policy ? mapping->policy : &first->policy;
    const struct nodemask *expected =
        nodemask_is_empty(&policy->nodes) ? &first->allowed : &policy->nodes;
    uint64_t resident = node_bytes_total(&mapping->bytes);
    bool is_misplaced =
        (mapping->policy || is_programs_own(mapping, mapping->anonymous_bytes)) &&
        (bytes_outside(mapping, expected) || bytes_outside(mapping, &first->allowed));
    /* The counts do not say which nodes have a file's private copies. */
    bool is_mixed =
        mapping->bytes.count > 1 && mapping->anonymous_bytes && mapping->anonymous_bytes < resident;

    if (!(is_misplaced || is_mixed) || !runs_by_asking(mapping, first->tid, machine->page_shift))
        runs_from_counts(mapping, expected, machine->page_shift);
    snapshot->doubts |= doubt_whose_policy(mapping, policy, machine->page_shift);
    if (mapping->vma.flags & VMA_SHMEM && resident && nodemask_count(&machine->with_memory) > 1 &&
        (mapping->vma.end - mapping->vma.start) >> machine->page_shift > 1)
        snapshot->doubts |= DOUBT_SHARED_POLICY;
}

static enum snapshot_result read_memory(struct snapshot *snapshot, const struct machine *machine,
                                        struct shmem_devices *devices)
{
    struct plain_mapping plain;
    enum snapshot_result result = read_mappings(snapshot, machine->page_shift, devices, &plain);

    if (result != SNAPSHOT_TAKEN)
        return result;
    read_other_policies(snapshot, &plain);
    read_names(snapshot);
    vector_for_each (mapping, &snapshot->mappings)
        find_pages(snapshot, mapping, machine);
    snapshot->time = monotonic_time();
    return SNAPSHOT_TAKEN;
}

enum snapshot_result snapshot_take(struct snapshot *snapshot, pid_t pid,
                                   const struct machine *machine, struct shmem_devices *devices)
{
    enum snapshot_result result = SNAPSHOT_NO_MEMORY;

    for (int attempt = 0; attempt < ATTEMPTS && result == SNAPSHOT_NO_MEMORY; attempt++) {
        struct snapshot fresh = {.pid = pid};

        result = read_threads(&fresh, machine);
        if (result != SNAPSHOT_TAKEN)
            return result;
        result = read_memory(&fresh, machine, devices);
        if (result == SNAPSHOT_TAKEN)
            *snapshot = fresh;
        else
            snapshot_free(&fresh);
    }
    return result;
}
