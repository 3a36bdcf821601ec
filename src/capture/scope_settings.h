/* Checks what the user asked to trace, and puts it in the BPF programs' terms. */
#ifndef NUMATRACE_CAPTURE_SCOPE_SETTINGS_H
#define NUMATRACE_CAPTURE_SCOPE_SETTINGS_H

#include "control.h"
#include "host/scope.h"
#include "util/failure.h"

int scope_resolve(const struct scope *scope, struct settings *settings, struct failure *failure);

#endif
