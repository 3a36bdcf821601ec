/* A report in Prometheus's text format. docs/metrics.md lists the metrics. */
#ifndef NUMATRACE_OUTPUT_METRICS_METRICS_H
#define NUMATRACE_OUTPUT_METRICS_METRICS_H

#include <stdio.h>

#include "reconcile/report.h"

struct metrics {
    size_t max_series; /* for the workloads, and as many again for the migration routes */
    /* What one exposition leaves for the next, so that no counter goes down. A fork shares it. */
    struct metrics_memory *memory;
};

/* What numatrace knows of itself. Times are nanoseconds. */
struct exporter_state {
    uint64_t start_time; /* since 1970 */
    uint64_t cpu_time;
    uint64_t kernel_time; /* 0 where the kernel does not measure it */
    uint64_t report_time;
    uint64_t resident_bytes;
    bool scanning;
    bool reload_failed;
    bool should_record;
    bool is_recording;
};

struct metrics metrics_begin(size_t max_series);

void metrics_write(struct metrics *metrics, const struct report *report,
                   const struct exporter_state *state, FILE *out);

void metrics_free(struct metrics *metrics);

#endif
