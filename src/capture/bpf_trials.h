/* Asks the kernel what BPF may do here, by trying it with programs of a few instructions. */
#ifndef NUMATRACE_CAPTURE_BPF_TRIALS_H
#define NUMATRACE_CAPTURE_BPF_TRIALS_H

#include <stdbool.h>

#include "hook_table.h"
#include "util/failure.h"

enum kprobe_method {
    KPROBES_NONE,
    KPROBES_BY_PERF_EVENT,
    KPROBES_BY_MULTI_LINK,
};

/* Names what this kernel lacks for either hook set, if anything. */
int trial_requirements(struct failure *failure);

/* Fails if fentry is refused. Otherwise says whether the kernel preempts its own code now. */
int trial_fentry(bool *preempts, struct failure *failure);

/* BTF also lists functions that cannot be hooked. Finding out can take a grace period. */
bool trial_function(const struct hook_description *hook);

enum kprobe_method trial_kprobes(void);

#endif
