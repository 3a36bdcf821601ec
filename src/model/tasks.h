/* The lives of tasks and address spaces. */
#ifndef NUMATRACE_MODEL_TASKS_H
#define NUMATRACE_MODEL_TASKS_H

#include "model/model.h"

struct task *task_find(const struct model *model, uint32_t id);

/* These two make what they do not find: the event that introduced it may have been lost. */
struct task *task_get(struct model *model, uint32_t id);
struct space *space_get(struct model *model, uint32_t id);

void task_describe(struct model *model, const struct task_event *event);
void task_fork(struct model *model, const struct fork_event *event);
void task_exec(struct model *model, const struct event *event);
void task_exit(struct model *model, const struct event *event);
void space_end(struct model *model, const struct event *event);

/* Notes on which node a traced thread runs. */
void task_seen_on(struct model *model, struct task *task, int node);

void task_free(struct task *task);
void space_free(struct model *model, struct space *space);

#endif
