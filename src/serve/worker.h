/*
 * Makes a document in a forked copy of numatrace. The copy sees the trace as it stood, so the trace
 * goes on meanwhile, and whatever memory the work takes is gone with it.
 */
#ifndef NUMATRACE_SERVE_WORKER_H
#define NUMATRACE_SERVE_WORKER_H

#include <stdio.h>

#include "live/feed.h"
#include "serve/packed.h"
#include "util/failure.h"

struct worker_job {
    struct feed feed;
    void (*write)(void *context, FILE *out); /* runs in the copy */
    void *context;
    int done_fd; /* an eventfd, which is raised when worker_finish() would not wait */
};

struct worker;

/* Waits for nothing. */
struct worker *worker_start(struct worker_job job, struct failure *failure);

/* Frees the worker. NULL if it has failed. */
struct packed *worker_finish(struct worker *worker, struct failure *failure);

/* Accepts NULL. */
void worker_cancel(struct worker *worker);

#endif
