/*
 * One function for each operation. It has an actor carry the operation out, applies the engine's
 * answer to the world and compares. It returns false, having done nothing, if the operation makes
 * no sense in the present state or on this host.
 */
#ifndef NUMATRACE_DIFFERENTIAL_STEPS_H
#define NUMATRACE_DIFFERENTIAL_STEPS_H

#include "world.h"

typedef bool step_function(struct world *world, struct task *task,
                           const struct operation *operation);

/* step_mapping.c */
step_function step_mmap, step_munmap, step_mremap, step_mprotect, step_dontneed, step_remove,
    step_pageout;

/* Has the task open the memfd, tmpfs or plain file, creating it if need be. NULL if it cannot. */
struct object *open_object(struct world *world, struct task *task, enum backing backing,
                           int64_t *fd);

/* step_fault.c */
step_function step_touch, step_poke, step_pwrite, step_fill, step_where;

bool cell_can_be_touched(const struct world *world, const struct cell *cell, bool writes);

/* Applies an access by `task` to the world. */
void cell_touch(struct world *world, const struct task *task, struct process *process, int index,
                bool writes);

/* step_policy.c */
step_function step_mbind, step_set_mempolicy, step_home_node;

/* Lays the operation's mask out in scratch memory, and returns the pointer to pass. */
uint64_t place_mask(const struct operation *operation, struct user_mask *mask);

/* step_query.c */
step_function step_get_mempolicy;

/* step_move.c */
step_function step_move_pages, step_migrate_pages;

void migrate_process(struct world *world, struct process *process, const struct nodemask *from,
                     const struct nodemask *to, bool shared_too);

/* step_task.c */
step_function step_thread, step_fork, step_exec, step_exit, step_cpu, step_capability;

/* step_host.c */
step_function step_join, step_mems, step_weight, step_tmpfs, step_exhaust;

#endif
