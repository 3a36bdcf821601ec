/* The command that `run` starts. */
#ifndef NUMATRACE_CHILD_CHILD_H
#define NUMATRACE_CHILD_CHILD_H

#include <pwd.h>
#include <sys/types.h>

#include "util/failure.h"

struct child {
    pid_t pid;
    int release_socket; /* a socket to the child until it is released, then -1 */
    const char *name;
};

/*
 * Forks a child that waits to be released. Call this before changing anything that a process
 * inherits: the command then starts with numatrace's own first state. `account` may be NULL.
 */
int child_fork(struct child *child, char **command, const struct passwd *account,
               struct failure *failure);

/* Lets it exec. Returns 0, or with a failure the status that a shell would give. */
int child_release(struct child *child, struct failure *failure);

/* Ends a child that was never released; does nothing to one that was. */
void child_abandon(struct child *child);

/* The shell's form of a status from waitpid(). */
int child_exit_status(int wait_status);

/* Fails if a signal ended it that a shell would have named. */
int child_check_end(const struct child *child, int wait_status, struct failure *failure);

#endif
