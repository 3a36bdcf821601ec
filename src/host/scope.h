/* Which processes the user has asked about. A scope lasts as long as numatrace. */
#ifndef NUMATRACE_HOST_SCOPE_H
#define NUMATRACE_HOST_SCOPE_H

#include <sys/types.h>

#include "event.h"
#include "host/cgroup_place.h"
#include "util/vector.h"

/* Pids and names take in descendants, and a cgroup those below it. */
struct target {
    enum target_kind kind;
    char *text; /* "412,415", "/system.slice/db.service" or "postgres" */
    struct cgroup_place cgroup;
};

/* A zeroed one has only what capture_follow() names. */
struct scope {
    bool is_all;
    bool waits; /* for cgroups that do not exist yet */
    VECTOR(struct target) targets;
    VECTOR(pid_t) pids; /* of the one target of that kind */
};

static inline bool scope_is_given(const struct scope *scope)
{
    return scope->is_all || scope->targets.count;
}

/* No process can enter such a scope once it is empty. */
static inline bool scope_has_only_pids(const struct scope *scope)
{
    return scope->pids.count && scope->targets.count == 1;
}

static inline bool scope_has_kind(const struct scope *scope, enum target_kind kind)
{
    vector_for_each (target, &scope->targets)
        if (target->kind == kind)
            return true;
    return false;
}

#endif
