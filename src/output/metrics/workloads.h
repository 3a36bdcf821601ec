/* The gauges that are labelled by workload: the processes that share a name and a cgroup. */
#ifndef NUMATRACE_OUTPUT_METRICS_WORKLOADS_H
#define NUMATRACE_OUTPUT_METRICS_WORKLOADS_H

#include <stdio.h>

#include "reconcile/report.h"

/* Workloads beyond `max_series` are summed into one more, so that totals stay right. */
void metrics_write_workloads(const struct report *report, size_t max_series, FILE *out);

#endif
