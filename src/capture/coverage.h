/* What the hooks of a running trace can see. */
#ifndef NUMATRACE_CAPTURE_COVERAGE_H
#define NUMATRACE_CAPTURE_COVERAGE_H

#include "capture/hooks.h"

struct coverage {
    enum hook_set set;
    struct failure why_not_fentry; /* empty if that set is used, or was not asked for */
    struct preemption preemption;
    struct hook_plan plan;
};

#endif
