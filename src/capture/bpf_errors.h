/* Turns a refusal by the kernel or libbpf into one line for the user. */
#ifndef NUMATRACE_CAPTURE_BPF_ERRORS_H
#define NUMATRACE_CAPTURE_BPF_ERRORS_H

#include <bpf/libbpf.h>

#include "util/failure.h"

/* Silences libbpf, unless NUMATRACE_DEBUG is set in the environment. */
void route_libbpf_messages(void);

/* Runs a raw_tp program in this thread. Returns its result, or 0 with errno set. */
uint32_t run_bpf_program(const struct bpf_program *program, const void *context, size_t size);

/* Fails unless this process has the capabilities that tracing needs. */
int check_bpf_privilege(struct failure *failure);

/* `action` completes "cannot ...". Returns -1. */
int explain_bpf_error(struct failure *failure, int error, const char *action);

#endif
