#include "live/live_trace.h"

#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/param.h>

#include "analysis/analysis.h"
#include "util/clock.h"

struct live_trace {
    struct live_trace_options options;
    struct capture *capture;
    struct analysis *analysis;
    struct rules *rules;
    pthread_mutex_t lock; /* over the three pointers above and all behind them */
    pthread_mutex_t queue;
    pthread_t thread;
    uint64_t last_cost;
    bool started;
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

static void apply_event(void *analysis, const struct event *event)
{
    analysis_apply(analysis, event);
}

int live_trace_load_rules(struct live_trace *trace, struct failure *failure)
{
    const struct live_trace_options *options = &trace->options;

    if (!options->rules_path && !options->expected_nodes)
        return 0;
    struct rules *rules = options->rules_path
                              ? rules_load(options->rules_path, failure)
                              : rules_expect_nodes(options->expected_nodes, failure);

    if (!rules)
        return -1;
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

    options.capture.scope.is_all |= !scope_is_given(&options.capture.scope);
    options.capture.sampling.is_lasting = true;
    pthread_mutex_init(&trace->lock, NULL);
    pthread_mutex_init(&trace->queue, NULL);
    trace->options = options;
    trace->analysis = analysis_new();
    analysis_run_on(trace->analysis, options.locality_period);
    if (live_trace_load_rules(trace, failure) == 0)
        trace->capture = capture_open(&trace->options.capture,
                                      (struct event_sink){apply_event, trace->analysis}, failure);
    if (trace->capture)
        return trace;
    live_trace_close(trace);
    return NULL;
}

static void *drain_until_stopped(void *context)
{
    struct live_trace *trace = context;
    /* A cgroup that is empty may fill again. */
    bool follows_process = scope_has_only_pids(&trace->options.capture.scope);

    while (!trace->stopping) {
        lock(trace);
        struct pollfd ring = {.fd = capture_fd(trace->capture), .events = POLLIN};

        capture_drain(trace->capture);
        bool scanning = capture_is_scanning(trace->capture);

        trace->ended = follows_process && !scanning && !capture_has_targets(trace->capture);
        unlock(trace);
        poll(&ring, 1, scanning ? 0 : CAPTURE_POLL_MS);
    }
    return NULL;
}

int live_trace_start(struct live_trace *trace, struct failure *failure)
{
    sigset_t all, before;

    /* The first report should at least know the machine. */
    capture_drain(trace->capture);
    /* Signals are for the caller's thread; the new one inherits this mask. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&trace->thread, NULL, drain_until_stopped, trace);

    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error)
        return fail(failure, "cannot start a thread: %s; raise the limit on tasks",
                    strerror(error));
    trace->started = true;
    return 0;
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
    analysis_report(trace->analysis, capture_sites(trace->capture), &live->report);
    copy_distances(live);
    live->scanning = capture_is_scanning(trace->capture);
    live->kernel_nanoseconds = capture_kernel_nanoseconds(trace->capture);
    live->taken = monotonic_time();
    live->cost = live->taken - began;
    live->usual_cost = MIN(live->cost, trace->last_cost);
    trace->last_cost = live->cost;
    unlock(trace);
}

static bool has_ended(void *context)
{
    return ((struct live_trace *)context)->ended;
}

struct feed live_trace_feed(struct live_trace *trace)
{
    return (struct feed){make_live_report, has_ended, trace};
}

void live_trace_close(struct live_trace *trace)
{
    if (!trace)
        return;
    trace->stopping = true;
    if (trace->started)
        pthread_join(trace->thread, NULL);
    if (trace->capture)
        capture_close(trace->capture);
    analysis_free(trace->analysis);
    rules_free(trace->rules);
    pthread_mutex_destroy(&trace->lock);
    pthread_mutex_destroy(&trace->queue);
    free(trace);
}
