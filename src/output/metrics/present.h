/* The gauges of rules, targets and evidence. */
#ifndef NUMATRACE_OUTPUT_METRICS_PRESENT_H
#define NUMATRACE_OUTPUT_METRICS_PRESENT_H

#include <stdio.h>

#include "reconcile/report.h"

void metrics_write_present(const struct report *report, FILE *out);

#endif
