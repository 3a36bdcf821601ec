/* Starting actors, talking to them and ending them. */
#ifndef NUMATRACE_DIFFERENTIAL_STAGE_H
#define NUMATRACE_DIFFERENTIAL_STAGE_H

#include "world.h"

/* The layout of the shared scratch memory. A mask ends where the memory does. */
#define SCRATCH ((void *)SCRATCH_ADDRESS)
#define SCRATCH_SECOND_MASK ((uint64_t *)(SCRATCH_ADDRESS + SCRATCH_SIZE / 2))
#define SCRATCH_END ((uint64_t *)(SCRATCH_ADDRESS + SCRATCH_SIZE))
#define BAD_ADDRESS (SCRATCH_ADDRESS + SCRATCH_SIZE)

/* Once for the program. `actor` is the path of the actors' executable. */
void stage_prepare(const char *actor);

/* Starts the first task of an empty world. */
void stage_open(struct world *world);
void stage_close(struct world *world);

int64_t stage_ask(struct world *world, const struct task *task, struct request request);

#define stage_syscall(world, task, ...) \
    stage_ask(world, task, (struct request){REQUEST_SYSCALL, {__VA_ARGS__}})

/* For the calls that only set the scene: a failure is a disagreement. */
int64_t stage_require(struct world *world, int64_t result, const char *what);

/* Waits for the task in a slot to start, and returns its thread id. */
pid_t stage_await_start(struct world *world, const struct task *starter, int slot);

/* Gives a process that has just begun its descriptors. */
void stage_adopt(struct process *process, pid_t pid);

/* Gives a process that has just executed an empty arena, at an address of its own. */
void stage_renew(struct world *world, struct process *process);

void stage_pin(const struct world *world, const struct task *task);
void stage_end_thread(struct task *task);
void stage_end_process(struct world *world, struct process *process);

#endif
