/* Which pages count as shared, and so stay where they are unless a call may move all. */
#ifndef NUMATRACE_DIFFERENTIAL_SHARING_H
#define NUMATRACE_DIFFERENTIAL_SHARING_H

#include "world.h"

/* Whether the call that has just returned was free to move the cell's page. */
bool sharing_lets_move(const struct world *world, const struct process *process, int index,
                       bool shared_too);

/* Notes who maps each page, after every step. */
void sharing_update(struct world *world);

/* The copy that a migration makes has no past. */
void sharing_forget(struct frame *frame);

#endif
