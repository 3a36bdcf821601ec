/* Looking at an actor's memory from outside. */
#ifndef NUMATRACE_DIFFERENTIAL_OBSERVE_H
#define NUMATRACE_DIFFERENTIAL_OBSERVE_H

#include "world.h"

/* Rereads where the arena's mappings begin and end. */
void observe_mappings(struct world *world, struct process *process);

/* Asks move_pages() for the nodes of `count` pages, `stride` apart; NO_NODE for an absent one. */
void observe_nodes(pid_t pid, uint64_t address, uint64_t stride, int count, int *nodes);

/* Holds every page of the arena against the engine's prediction. */
void observe_pages(struct world *world, struct process *process);
void observe_all_pages(struct world *world);

/* Appends the nodes of those cells to the answer, "-" standing for no page. */
void observe_answer(struct world *world, const struct process *process, struct cell_range range);

/* Writes the kernel's view of the arena to the page log as a line of JSON. */
void observe_for_tracer(struct world *world, const struct process *process);

#endif
