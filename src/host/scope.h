/* Which processes the user has asked about. */
#ifndef NUMATRACE_HOST_SCOPE_H
#define NUMATRACE_HOST_SCOPE_H

#include <sys/types.h>

enum scope_kind {
    SCOPE_COMMAND, /* whatever capture_follow() names */
    SCOPE_PID,     /* with its descendants */
    SCOPE_CGROUP,  /* with its subtree */
    SCOPE_ALL,
};

struct scope {
    enum scope_kind kind;
    pid_t pid;
    const char *cgroup; /* a directory of the cgroup v2 file system */
};

#endif
