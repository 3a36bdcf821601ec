#include "proc/scan.h"

#include <errno.h>

#include "host/node_memory.h"
#include "proc/process_list.h"
#include "proc/process_reader.h"
#include "util/clock.h"

static int explain_emptiness(const struct proc_scan *scan, const struct scope *scope, int error,
                             struct failure *failure)
{
    const struct target *first = scope->targets.items;

    if (scan->unreadable && scope_has_only_pids(scope))
        return fail(failure, "cannot read pid %.100s: %s; run numatrace as its user, or with sudo",
                    first->text, strerror(error));
    if (scan->unreadable)
        return fail(failure, "no process in the scope may be read from here; "
                             "run numatrace with sudo, outside any container");
    if (scope_has_only_pids(scope))
        return fail(failure,
                    "pid %.100s ended before it was read; use 'numatrace run' for short programs",
                    first->text);
    if (scope->targets.count != 1)
        return fail(failure, "there is no process in the scope; start one, or name another scope");
    return fail(failure, "there is no process %s %.300s; start one, or name another scope",
                first->kind == TARGET_NAME ? "named" : "in", first->text);
}

int proc_scan_read(struct proc_scan *scan, const struct scope *scope, struct failure *failure)
{
    struct shmem_devices devices = {0};
    struct pid_list pids = {0};
    struct snapshot snapshot;
    int error = 0;

    *scan = (struct proc_scan){.scope = scope, .began = monotonic_time()};
    if (topology_read(&scan->topology, failure) < 0)
        return -1;
    scan->memory = node_memory_read_all(&scan->topology.machine);
    if (!proc_is_ours()) {
        scan->doubts = DOUBT_UNREADABLE;
        return fail(failure, "/proc does not show this pid namespace; mount one that does, as "
                             "'unshare --mount-proc' would");
    }
    scan->unreadable = list_processes(scope, &pids, &scan->empty_targets);
    vector_for_each (pid, &pids) {
        enum snapshot_result result =
            snapshot_take(&snapshot, *pid, &scan->topology.machine, &devices);

        if (result == SNAPSHOT_TAKEN) {
            *vector_append(&scan->processes) = snapshot;
            scan->doubts |= snapshot.doubts;
        } else if (result == SNAPSHOT_REFUSED) {
            error = errno;
            scan->unreadable++;
        }
    }
    vector_free(&pids);
    vector_free(&devices);
    if (scan->unreadable)
        scan->doubts |= DOUBT_UNREADABLE;
    return scan->processes.count ? 0 : explain_emptiness(scan, scope, error, failure);
}

void proc_scan_free(struct proc_scan *scan)
{
    vector_for_each (snapshot, &scan->processes)
        snapshot_free(snapshot);
    vector_free(&scan->processes);
    free(scan->memory);
    topology_free(&scan->topology);
}
