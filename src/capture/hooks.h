/* Which BPF program goes on which kernel function or tracepoint. */
#ifndef NUMATRACE_CAPTURE_HOOKS_H
#define NUMATRACE_CAPTURE_HOOKS_H

#include <bpf/libbpf.h>

#include "control.h"
#include "util/failure.h"

/* Whether this kernel lets us attach an fentry program at all, and has every function we need. */
int hooks_probe_fentry(struct failure *failure);

/* Leaves only the set's programs to be loaded, aims them, and fills in what they need to know. */
int hooks_select(struct bpf_object *object, enum hook_set set, struct settings *settings,
                 struct failure *failure);

#endif
