/*
 * Traces numatrace itself through a few system calls. BTF shows that a function exists, but not
 * that the kernel still calls it, or that what a hook reads there still means the same.
 */
#ifndef NUMATRACE_CAPTURE_SELF_TEST_H
#define NUMATRACE_CAPTURE_SELF_TEST_H

#include "capture/programs.h"

/* Nothing else may be traced yet. It leaves no event behind in the sequencer. */
int self_test(struct programs *programs, struct sequencer *sequencer, struct failure *failure);

#endif
