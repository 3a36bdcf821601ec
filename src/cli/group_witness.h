/*
 * Tells a signal to numatrace's whole process group from one to numatrace alone, which siginfo
 * does not. The witness is an idle member of the group that leaves every signal pending. The
 * kernel signals a group's newest member first, so it has the signal by the time numatrace does.
 */
#ifndef NUMATRACE_CLI_GROUP_WITNESS_H
#define NUMATRACE_CLI_GROUP_WITNESS_H

#include <signal.h>
#include <stdbool.h>

struct group_witness {
    pid_t pid;    /* 0 if none could be started */
    int lifeline; /* it exits when this closes */
};

void group_witness_start(struct group_witness *witness);

/* Gives the signals that the group has had since the last call; false if that is not known. */
bool group_witness_ask(struct group_witness *witness, sigset_t *seen);

void group_witness_stop(struct group_witness *witness);

#endif
