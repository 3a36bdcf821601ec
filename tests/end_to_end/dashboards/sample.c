/* Shows a made-up report, under the sanitizers: sample html|metrics|top|serve SHAPE */
#include <err.h>
#include <unistd.h>

#include "../../unit/sample_report.h"
#include "long_trace.h"
#include "output/html/report.h"
#include "output/metrics/metrics.h"
#include "serve/server.h"
#include "top/top.h"
#include "util/clock.h"

#define MAX_SERIES 2000
#define FAULTS_PER_SECOND 4000

/* The small one, with another kind of finding in the place of its violation. */
static void sample_without_violation(struct report *report, enum verdict verdict, enum harm harm)
{
    sample_small(report);
    vector_for_each (finding, &report->findings) {
        if (finding->verdict != VERDICT_VIOLATION)
            continue;
        finding->verdict = verdict;
        finding->harm = harm;
    }
    report->now.bytes_by_verdict[verdict] = report->now.bytes_by_verdict[VERDICT_VIOLATION];
    report->now.bytes_by_verdict[VERDICT_VIOLATION] = 0;
}

static void sample_with_owner(struct report *report)
{
    sample_small(report);
    vector_for_each (finding, &report->locality.findings)
        finding->process.cgroup = "/system.slice/solver.service";
}

/* A shape is one of these names or of long_trace.c, or a number of nodes. */
static void take(void *shape, struct live_report *live)
{
    static uint64_t began;
    struct report *report = &live->report;

    if (strcmp(shape, "empty") == 0)
        *report = (struct report){0};
    else if (strcmp(shape, "small") == 0)
        sample_small(report);
    else if (strcmp(shape, "spill") == 0)
        sample_without_violation(report, VERDICT_FALLBACK, HARM_NONE);
    else if (strcmp(shape, "oom") == 0)
        sample_without_violation(report, VERDICT_NOTICE, HARM_OOM_KILL);
    else if (strcmp(shape, "owned") == 0)
        sample_with_owner(report);
    else if (!sample_long_trace(report, shape))
        sample_large(report, (int)strtol(shape, NULL, 10));
    live->age.taken = monotonic_time();
    began = began ? began : live->age.taken;
    /* By the clock that rates are taken from, so that they do not depend on the machine's load. */
    vector_for_each (process, &report->processes)
        if (process->task.pid == 500)
            process->local_faults =
                (live->age.taken - began) / (NANOSECONDS_PER_SECOND / FAULTS_PER_SECOND);
}

static bool has_ended(void *shape)
{
    (void)shape;
    return false;
}

static bool reload(void *context)
{
    (void)context;
    return true;
}

static pid_t fork_plainly(void *context)
{
    (void)context;
    return fork();
}

static int serve(struct feed feed, struct failure *failure)
{
    struct server_options options = {.max_series = MAX_SERIES, .reload = reload};
    union socket_address address;

    if (socket_address_parse("127.0.0.1:0", &address, failure) < 0 ||
        listener_open(&options.listener, address, failure) < 0)
        return -1;
    return server_run(&options, feed, failure);
}

static int print(const char *format, struct feed feed)
{
    struct metrics metrics = metrics_begin(MAX_SERIES);
    struct live_report live = {0};

    feed.take(feed.context, &live);
    if (strcmp(format, "html") == 0)
        html_report_write(&live.report, stdout);
    else
        metrics_write(&metrics, &live.report, &(struct exporter_state){0}, stdout);
    metrics_free(&metrics);
    live_report_free(&live);
    return 0;
}

int main(int argc, char **argv)
{
    struct failure failure;
    int result;

    if (argc != 3)
        errx(2, "usage: sample html|metrics|top|serve SHAPE");
    struct feed feed = {take, has_ended, argv[2], fork_plainly, has_ended};

    if (strcmp(argv[1], "top") == 0)
        result = top_run(feed, NANOSECONDS_PER_SECOND / 2, &failure);
    else if (strcmp(argv[1], "serve") == 0)
        result = serve(feed, &failure);
    else
        result = print(argv[1], feed);
    if (result < 0)
        errx(1, "%s", failure.text);
    return 0;
}
