/* Learns how this kernel's page tables lead to a page's node, and proves it on our own memory. */
#ifndef NUMATRACE_CAPTURE_CALIBRATION_H
#define NUMATRACE_CAPTURE_CALIBRATION_H

#include "control.h"
#include "policy/policy.h"
#include "util/failure.h"

struct calibrated_kernel {
    struct kernel_layout layout;
    bool tracepoints_are_preemptible;
};

int calibrate(const struct machine *machine, struct calibrated_kernel *kernel,
              struct failure *failure);

#endif
