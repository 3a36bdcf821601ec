/* Stands in for the command: it gets each signal once, and numatrace stops when it does. */
#ifndef NUMATRACE_CHILD_SIGNAL_RELAY_H
#define NUMATRACE_CHILD_SIGNAL_RELAY_H

#include "child/sentinel.h"
#include "util/failure.h"

struct signal_relay {
    int fd; /* readable when signal_relay_step() has work */
    pid_t command;
    struct sentinel sentinel;
    bool asked_to_stop;
};

/* From here on no signal that can be caught ends numatrace. */
int signal_relay_open(struct signal_relay *relay, pid_t command, struct failure *failure);

/* Passes signals on. Returns true, and the status from waitpid(), once the command has ended. */
bool signal_relay_step(struct signal_relay *relay, int *wait_status);

/* A later request to terminate takes effect after a few seconds, which lets the report out. */
void signal_relay_close(struct signal_relay *relay);

#endif
