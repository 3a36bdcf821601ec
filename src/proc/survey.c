#include "proc/survey.h"

#include <errno.h>

#include "proc/process_list.h"
#include "util/clock.h"

static int explain_emptiness(const struct survey *survey, const struct scope *scope, int error,
                             struct failure *failure)
{
    if (survey->unreadable && scope->kind == SCOPE_PID)
        return fail(failure, "cannot read pid %d: %s; run numatrace as its user, or with sudo",
                    scope->pid, strerror(error));
    if (survey->unreadable)
        return fail(failure, "no process in the scope may be read from here; "
                             "run numatrace with sudo, outside any container");
    if (scope->kind == SCOPE_PID)
        return fail(failure,
                    "pid %d ended before it was read; use 'numatrace run' for short programs",
                    scope->pid);
    return fail(failure, "there is no process in %.300s; start one, or name another scope",
                scope->kind == SCOPE_CGROUP ? scope->cgroup : "this pid namespace");
}

int survey_take(struct survey *survey, const struct scope *scope, struct failure *failure)
{
    struct shmem_devices devices = {0};
    struct pid_list pids = {0};
    struct snapshot snapshot;
    int error = 0;

    *survey = (struct survey){.began = monotonic_time()};
    if (topology_read(&survey->topology, failure) < 0)
        return -1;
    if (!proc_is_ours()) {
        survey->doubts = DOUBT_UNREADABLE;
        return fail(failure, "/proc does not show this pid namespace; mount one that does, as "
                             "'unshare --mount-proc' would");
    }
    survey->unreadable = list_processes(scope, &pids);
    vector_for_each (pid, &pids) {
        enum snapshot_result result =
            snapshot_take(&snapshot, *pid, &survey->topology.machine, &devices);

        if (result == SNAPSHOT_TAKEN) {
            *vector_append(&survey->processes) = snapshot;
            survey->doubts |= snapshot.doubts;
        } else if (result == SNAPSHOT_REFUSED) {
            error = errno;
            survey->unreadable++;
        }
    }
    vector_free(&pids);
    vector_free(&devices);
    if (survey->unreadable)
        survey->doubts |= DOUBT_UNREADABLE;
    return survey->processes.count ? 0 : explain_emptiness(survey, scope, error, failure);
}

void survey_free(struct survey *survey)
{
    vector_for_each (snapshot, &survey->processes)
        snapshot_free(snapshot);
    vector_free(&survey->processes);
    topology_free(&survey->topology);
}
