/* Learns how this kernel's page tables lead to a page's node, and proves it on a page of our own.
 */
#ifndef NUMATRACE_CAPTURE_CALIBRATION_H
#define NUMATRACE_CAPTURE_CALIBRATION_H

#include "control.h"
#include "policy/policy.h"
#include "util/failure.h"

int calibrate(const struct machine *machine, struct kernel_layout *layout, struct failure *failure);

#endif
