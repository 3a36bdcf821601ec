#include "live/live_trace.h"

#include <poll.h>
#include <stdatomic.h>
#include <unistd.h>

#include "analysis/intake.h"
#include "host/heap.h"
#include "host/threads.h"
#include "util/clock.h"

/* No round takes this long, unless something hangs, such as the file system of a recording. */
#define LONGEST_ROUND (120 * NANOSECONDS_PER_SECOND)

struct live_trace {
    struct live_trace_options options;
    struct capture *capture;
    struct analysis *analysis;
    struct rules *rules;
    pthread_mutex_t lock; /* over the three pointers above and all behind them */
    pthread_mutex_t queue;
    pthread_t thread;
    struct intake intake;
    struct report_age last_report;
    enum recording_state recording;
    bool started;
    _Atomic uint64_t last_round;
    atomic_bool stopping;
    atomic_bool ended;
};

/* Whoever waits holds the queue, so a busy drain cannot take the lock back ahead of it. */
static void lock(struct live_trace *trace)
{
    pthread_mutex_lock(&trace->queue);
    pthread_mutex_lock(&trace->lock);
    pthread_mutex_unlock(&trace->queue);
}

static void unlock(struct live_trace *trace)
{
    pthread_mutex_unlock(&trace->lock);
}

int live_trace_load_rules(struct live_trace *trace, struct failure *failure)
{
    struct rules *rules;

    if (rules_load_given(&trace->options.rules, &rules, failure) < 0)
        return -1;
    if (!rules)
        return 0;
    lock(trace);
    analysis_use_rules(trace->analysis, rules);
    rules_free(trace->rules);
    trace->rules = rules;
    unlock(trace);
    return 0;
}

struct live_trace *live_trace_open(struct live_trace_options options, struct failure *failure)
{
    struct live_trace *trace = xcalloc(1, sizeof(*trace));

    heap_keep_lean();
    options.capture.scope.is_all |= !scope_is_given(&options.capture.scope);
    options.capture.sampling.is_lasting = true;
    pthread_mutex_init(&trace->lock, NULL);
    pthread_mutex_init(&trace->queue, NULL);
    trace->options = options;
    trace->analysis = analysis_new();
    analysis_run_on(trace->analysis, options.locality_period);
    trace->intake.analysis = trace->analysis;
    if (options.observer)
        trace->intake.reader =
            (struct event_sink){options.observer->take, options.observer->context};
    else
        intake_open(&trace->intake);
    if (live_trace_load_rules(trace, failure) == 0)
        trace->capture =
            capture_open(&trace->options.capture, intake_sink(&trace->intake), failure);
    if (trace->capture)
        return trace;
    live_trace_close(trace);
    return NULL;
}

static void drain(struct live_trace *trace)
{
    const struct live_observer *observer = trace->options.observer;

    capture_drain(trace->capture);
    if (observer)
        trace->recording = observer->end_round(observer->context);
    trace->last_round = monotonic_time();
}

static void *drain_until_stopped(void *context)
{
    struct live_trace *trace = context;
    /* A cgroup that is empty may fill again. */
    bool follows_process = scope_has_only_pids(&trace->options.capture.scope);

    while (!trace->stopping) {
        lock(trace);
        struct pollfd ring = {.fd = capture_fd(trace->capture), .events = POLLIN};

        drain(trace);
        bool scanning = capture_is_scanning(trace->capture);

        trace->ended = (follows_process && !scanning && !capture_has_targets(trace->capture)) ||
                       capture_is_worn_out(trace->capture);
        unlock(trace);
        poll(&ring, 1, scanning ? 0 : CAPTURE_POLL_MS);
    }
    return NULL;
}

static void stop_thread(struct live_trace *trace)
{
    trace->stopping = true;
    if (trace->started)
        pthread_join(trace->thread, NULL);
    trace->started = false;
}

int live_trace_start(struct live_trace *trace, struct failure *failure)
{
    const struct live_observer *observer = trace->options.observer;

    if (observer)
        observer->begin(observer->context, trace->analysis, capture_sites(trace->capture));
    intake_open(&trace->intake);
    drain(trace);
    trace->started = thread_start(&trace->thread, drain_until_stopped, trace, failure) == 0;
    return trace->started ? 0 : -1;
}

void live_trace_stop(struct live_trace *trace, bool with_last_events)
{
    stop_thread(trace);
    if (with_last_events)
        capture_finish(trace->capture);
}

bool live_trace_is_worn_out(const struct live_trace *trace)
{
    return capture_is_worn_out(trace->capture);
}

static void copy_distances(struct live_report *live)
{
    struct machine *machine = &live->report.machine;
    size_t side = machine->node_id_count;

    if (machine->distances)
        machine->distances = live->distances = xmemdup(machine->distances, side * side);
}

static void make_live_report(void *context, struct live_report *live)
{
    struct live_trace *trace = context;

    lock(trace);
    uint64_t began = monotonic_time();

    analysis_advance(trace->analysis, began);
    if (live->is_brief)
        analysis_report_briefly(trace->analysis, &live->report);
    else
        analysis_report(trace->analysis, capture_sites(trace->capture), &live->report);
    copy_distances(live);
    live->scanning = capture_is_scanning(trace->capture);
    live->kernel_nanoseconds = capture_kernel_nanoseconds(trace->capture);
    live->recording = trace->recording;
    uint64_t now = monotonic_time();

    report_age_restart(&trace->last_report, now, now - began);
    live->age = trace->last_report;
    unlock(trace);
}

static bool has_ended(void *context)
{
    return ((struct live_trace *)context)->ended;
}

static pid_t fork_between_rounds(void *context)
{
    struct live_trace *trace = context;

    lock(trace);
    pid_t child = fork();

    /* The thread that waits for its turn is not in the child. */
    if (child == 0) {
        pthread_mutex_init(&trace->lock, NULL);
        pthread_mutex_init(&trace->queue, NULL);
    } else {
        unlock(trace);
    }
    return child;
}

static bool is_stalled(void *context)
{
    uint64_t last_round = ((struct live_trace *)context)->last_round;

    return monotonic_time() - last_round > LONGEST_ROUND;
}

struct feed live_trace_feed(struct live_trace *trace)
{
    return (struct feed){make_live_report, has_ended, trace, fork_between_rounds, is_stalled};
}

void live_trace_close(struct live_trace *trace)
{
    if (!trace)
        return;
    stop_thread(trace);
    intake_drop_held(&trace->intake);
    if (trace->capture)
        capture_close(trace->capture);
    analysis_free(trace->analysis);
    rules_free(trace->rules);
    pthread_mutex_destroy(&trace->lock);
    pthread_mutex_destroy(&trace->queue);
    free(trace);
}
