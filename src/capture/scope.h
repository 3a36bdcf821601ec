/* Checks what the user asked to trace, and puts it in the BPF programs' terms. */
#ifndef NUMATRACE_CAPTURE_SCOPE_H
#define NUMATRACE_CAPTURE_SCOPE_H

#include "capture/capture.h"
#include "control.h"

int scope_resolve(const struct scope *scope, struct settings *settings, struct failure *failure);

#endif
