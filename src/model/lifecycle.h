/* How tasks and address spaces begin, change and end: fork, exec and exit. */
#ifndef NUMATRACE_MODEL_LIFECYCLE_H
#define NUMATRACE_MODEL_LIFECYCLE_H

#include "model/tasks.h"

void task_describe(struct model *model, const struct task_event *event);
void task_join_space(struct model *model, struct task *task, struct space *space);
void task_fork(struct model *model, const struct fork_event *event);
void task_exec(struct model *model, const struct event *event);
void task_exit(struct model *model, const struct event *event);

void space_end(struct model *model, const struct event *event);
/* Its memory is not judged. */
void space_free(struct model *model, struct space *space);

#endif
