/* Who did something: a task's identity at one time. It outlives the task. */
#ifndef NUMATRACE_MODEL_ACTOR_H
#define NUMATRACE_MODEL_ACTOR_H

#include <stdbool.h>
#include <stdint.h>

#include "event.h"

struct actor {
    unsigned references;
    uint32_t pid;
    uint32_t tid;
    bool in_kernel;
    const char *cgroup; /* interned by the model, or NULL */
    char comm[WIRE_COMM_SIZE + 1];
};

struct actor *actor_new(uint32_t pid, uint32_t tid, const char *comm, bool in_kernel);
void actor_release(struct actor *actor);

#endif
