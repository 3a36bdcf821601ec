/* Made-up reports for the tests of the page, the metrics and top. */
#ifndef NUMATRACE_TESTS_SAMPLE_REPORT_H
#define NUMATRACE_TESTS_SAMPLE_REPORT_H

#include "reconcile/report.h"

#define SAMPLE_MIB (UINT64_C(1) << 20)

/* No process, and so many nodes. */
void sample_machine(struct report *report, int nodes);

/* Each returns an item that stays where it is until the next of its kind is added. */
struct report_process *sample_process(struct report *report, uint32_t pid, const char *comm,
                                      const char *cgroup);

/* With a `bound` other than `node` and NO_NODE, it comes with a live violation. */
struct report_region *sample_region(struct report *report, struct report_process *process,
                                    uint64_t bytes, int node, int bound);

/* Four nodes. cache[412] has 4 MiB misplaced, and process 900 has a hostile text in every field. */
void sample_small(struct report *report);

/* 10,000 regions of one process, 200 more processes, and migrations between all the nodes. */
void sample_large(struct report *report, int nodes);

#endif
