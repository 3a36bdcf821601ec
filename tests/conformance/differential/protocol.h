/* What the test says to its actors, the processes and threads that make the calls. */
#ifndef NUMATRACE_DIFFERENTIAL_PROTOCOL_H
#define NUMATRACE_DIFFERENTIAL_PROTOCOL_H

#include <stdint.h>

#define MAX_TASKS 6

/* Descriptors that every actor inherits. Each task has a pair of pipes, by its slot. */
#define SCRATCH_FD 100
#define MEMFD_FD 101
#define REQUEST_FD(slot) (110 + (slot))
#define REPLY_FD(slot) (120 + (slot))

/* Memory for the calls' pointer arguments, at one address in all. Nothing is mapped behind it. */
#define SCRATCH_ADDRESS UINT64_C(0x200000000)
#define SCRATCH_SIZE 65536

enum request_kind {
    REQUEST_SYSCALL, /* its number, then six arguments */
    REQUEST_TOUCH,   /* address, stride, a bit for each step to touch, whether to write */
    REQUEST_THREAD,  /* the new task's slot; the new task replies */
    REQUEST_FORK,    /* likewise */
    REQUEST_EXEC,
};

/* The reply is an int64_t: a result or a negative errno, or from a starting task its thread id. */
struct request {
    uint64_t kind;
    uint64_t arguments[7];
};

#endif
