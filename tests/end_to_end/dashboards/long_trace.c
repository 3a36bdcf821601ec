#include "long_trace.h"

#include "../../unit/sample_report.h"

#define DAY (24 * SAMPLE_HOUR)
#define END (40 * DAY)
#define DEAD_JOBS 300
#define POD                                                                                  \
    "/kubepods.slice/kubepods-pod0a1b2c3d_1111_2222_3333_444455556666.slice/cri-containerd-" \
    "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef.scope"

static struct report_finding *add_past(struct report *report, uint32_t pid, uint64_t time)
{
    struct report_finding *finding = vector_append(&report->findings);

    *finding = (struct report_finding){.process = {pid, pid, "job", "/system.slice/batch.service"},
                                       .count = 1,
                                       .time = time,
                                       .policy = xstrdup("bind:2")};
    return finding;
}

static void add_harm(struct report *report, uint32_t pid, uint64_t time, enum harm harm)
{
    struct report_finding *finding = add_past(report, pid, time);

    finding->verdict = VERDICT_NOTICE;
    finding->cause = harm == HARM_OOM_KILL ? CAUSE_BOUND_OOM : CAUSE_HUGETLB_SHORT;
    finding->harm = harm;
}

/* Much that went wrong, and none of it stands. */
static void begin(struct report *report)
{
    sample_machine(report, 4);
    sample_host(report, "db7", "numatrace serve --cgroup /db.service --rules rules.yaml");
    report->is_ongoing = true;
    report->duration = END;
    report->complete = false;
    report->lost_events = report->lost_by_kind[LOSS_RING_FULL] = 12;
    add_harm(report, 77, DAY, HARM_OOM_KILL);
    for (uint32_t i = 0; i < DEAD_JOBS; i++) {
        struct report_finding *finding = add_past(report, 2000 + i, i * SAMPLE_HOUR);

        finding->verdict = VERDICT_VIOLATION;
        finding->cause = CAUSE_TOUCHED_BEFORE_POLICY;
        finding->bytes = SAMPLE_MIB;
        finding->fix = xasprintf("remedy %u", i);
        node_bytes_add(&finding->bytes_by_node, 0, SAMPLE_MIB);
        node_bytes_add(&report->total, 0, SAMPLE_MIB);
        report->bytes_by_verdict[VERDICT_VIOLATION] += SAMPLE_MIB;
    }
    *vector_append(&report->calls) = (struct report_call){.task = {412, 412, "db", NULL},
                                                          .call = CALL_MBIND,
                                                          .arguments = xstrdup("0x1000"),
                                                          .count = 1,
                                                          .time = END - SAMPLE_HOUR};
}

static void add_database(struct report *report)
{
    sample_target(report, "/db.service", TARGET_RUNNING);
    sample_region(report, sample_process(report, 412, "db", "/db.service"), 64 * SAMPLE_MIB, 1, 1);
    *vector_append(&report->rules) = (struct report_rule){.name = xstrdup("db-on-1"),
                                                          .nodes = xstrdup("1"),
                                                          .outcome = RULE_FAILED,
                                                          .now = {RULE_PASSED, 1, 0, 0}};
    for (uint64_t time = END - DAY; time <= END; time += 6 * SAMPLE_HOUR) {
        struct report_sample *sample = vector_append(&report->timeline);

        *sample = (struct report_sample){.time = time, .calls = time == END - DAY / 2};
        node_bytes_add(&sample->bytes, 1, 64 * SAMPLE_MIB);
    }
}

static void add_trouble(struct report *report)
{
    sample_region(report, sample_process(report, 600, "cache", POD), 4 * SAMPLE_MIB, 0, 2);
    struct report_finding *finding = &report->findings.items[report->findings.count - 1];

    finding->time = END - 2 * SAMPLE_HOUR;
    finding->rule = xstrdup("cache-on-2");
    *vector_append(&report->rules) =
        (struct report_rule){.name = xstrdup("cache-on-2"),
                             .nodes = xstrdup("2"),
                             .outcome = RULE_FAILED,
                             .now = {RULE_FAILED, 1, 1, 4 * SAMPLE_MIB}};
    add_harm(report, 88, END - 3 * SAMPLE_HOUR, HARM_BUS_ERROR);
    sample_target(report, "/web.service", TARGET_ABSENT);
    report->now.is_complete = false;
    report->now.unverified_processes = 2;
}

bool sample_long_trace(struct report *report, const char *shape)
{
    if (strcmp(shape, "recovered") == 0) {
        begin(report);
        add_database(report);
    } else if (strcmp(shape, "troubled") == 0) {
        begin(report);
        add_database(report);
        add_trouble(report);
    } else if (strcmp(shape, "idle") == 0) {
        begin(report);
        sample_host(report, SAMPLE_HOSTILE, SAMPLE_HOSTILE);
        sample_target(report, "/<b>\x1b[2J", TARGET_EMPTY);
    } else if (strcmp(shape, "rotated") == 0) {
        begin(report);
        add_database(report);
        report->is_ongoing = false;
        report->resumed = END - DAY;
    } else {
        return false;
    }
    return true;
}
