/*
 * Tells a signal to numatrace's whole process group from one to numatrace alone, which siginfo
 * does not. The sentinel is an idle member of the group that leaves every signal pending. The
 * kernel signals a group's newest member first, so it has the signal by the time numatrace does.
 */
#ifndef NUMATRACE_CHILD_SENTINEL_H
#define NUMATRACE_CHILD_SENTINEL_H

#include <signal.h>
#include <stdbool.h>

struct sentinel {
    pid_t pid;    /* 0 if none could be started */
    int lifeline; /* it exits when this closes */
};

void sentinel_start(struct sentinel *sentinel);

/* Gives the signals that the group has had since the last call; false if that is not known. */
bool sentinel_ask(struct sentinel *sentinel, sigset_t *seen);

void sentinel_stop(struct sentinel *sentinel);

#endif
