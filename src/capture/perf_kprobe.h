/* A kprobe as a perf event, for kernels without CONFIG_FPROBE. */
#ifndef NUMATRACE_CAPTURE_PERF_KPROBE_H
#define NUMATRACE_CAPTURE_PERF_KPROBE_H

#include <stdbool.h>

/* Returns a descriptor, or -1 with errno set. A program linked to it runs for every task. */
int perf_kprobe_open(const char *function, bool on_return);

#endif
