/* Made-up reports for the tests of the page, the metrics and top. */
#ifndef NUMATRACE_TESTS_SAMPLE_REPORT_H
#define NUMATRACE_TESTS_SAMPLE_REPORT_H

#include "reconcile/report.h"

#define SAMPLE_MIB (UINT64_C(1) << 20)
#define SAMPLE_SECOND UINT64_C(1000000000)
#define SAMPLE_HOUR (3600 * SAMPLE_SECOND)
#define SAMPLE_HOSTILE                                                                      \
    "\"'><img src=x id=injected><script>document.title='x'</script>\x1b]2;owned\a\n\xff\\ " \
    "\u202e\u202c漢字"

/* No process, and so many nodes. */
void sample_machine(struct report *report, int nodes);

/* Linux 6.12.9, whose clock shows 2026-03-01 14:05:09.120 +0100 at `time`. The caller frees it. */
struct host_event *sample_host_event(const char *name, const char *command, uint64_t time);

/* The same at the start of the report. */
void sample_host(struct report *report, const char *name, const char *command);

/* It has run unless it is absent. */
void sample_target(struct report *report, const char *cgroup, enum target_state state);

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
