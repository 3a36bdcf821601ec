#include "live/watch.h"

#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/param.h>

#include "proc/process_list.h"
#include "reconcile/analysis.h"
#include "util/clock.h"

struct watch {
    struct watch_options options;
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
static void lock(struct watch *watch)
{
    pthread_mutex_lock(&watch->queue);
    pthread_mutex_lock(&watch->lock);
    pthread_mutex_unlock(&watch->queue);
}

static void unlock(struct watch *watch)
{
    pthread_mutex_unlock(&watch->lock);
}

static void apply_event(void *analysis, const struct event *event)
{
    analysis_apply(analysis, event);
}

int watch_load_rules(struct watch *watch, struct failure *failure)
{
    const struct watch_options *options = &watch->options;

    if (!options->rules_path && !options->expected_nodes)
        return 0;
    struct rules *rules = options->rules_path
                              ? rules_load(options->rules_path, failure)
                              : rules_expect_nodes(options->expected_nodes, failure);

    if (!rules)
        return -1;
    lock(watch);
    analysis_use_rules(watch->analysis, rules);
    rules_free(watch->rules);
    watch->rules = rules;
    unlock(watch);
    return 0;
}

struct watch *watch_open(struct watch_options options, struct failure *failure)
{
    struct watch *watch = xcalloc(1, sizeof(*watch));
    struct scope *scope = &options.capture.scope;

    if (scope->kind == SCOPE_COMMAND)
        scope->kind = SCOPE_ALL;
    pthread_mutex_init(&watch->lock, NULL);
    pthread_mutex_init(&watch->queue, NULL);
    watch->options = options;
    watch->analysis = analysis_new();
    if (watch_load_rules(watch, failure) == 0 &&
        (scope->kind != SCOPE_PID || process_require_memory(scope->pid, failure) == 0))
        watch->capture = capture_open(&watch->options.capture,
                                      (struct event_sink){apply_event, watch->analysis}, failure);
    if (watch->capture)
        return watch;
    watch_close(watch);
    return NULL;
}

static void *drain_until_stopped(void *context)
{
    struct watch *watch = context;
    /* A cgroup that is empty may fill again. */
    bool follows_process = watch->options.capture.scope.kind == SCOPE_PID;

    while (!watch->stopping) {
        lock(watch);
        struct pollfd ring = {.fd = capture_fd(watch->capture), .events = POLLIN};

        capture_drain(watch->capture);
        bool scanning = capture_is_scanning(watch->capture);

        watch->ended = follows_process && !scanning && !capture_has_targets(watch->capture);
        unlock(watch);
        poll(&ring, 1, scanning ? 0 : CAPTURE_POLL_MS);
    }
    return NULL;
}

int watch_start(struct watch *watch, struct failure *failure)
{
    sigset_t all, before;

    /* The first report should at least know the machine. */
    capture_drain(watch->capture);
    /* Signals are for the caller's thread; the new one inherits this mask. */
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(&watch->thread, NULL, drain_until_stopped, watch);

    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (error)
        return fail(failure, "cannot start a thread: %s; raise the limit on tasks",
                    strerror(error));
    watch->started = true;
    return 0;
}

static void copy_distances(struct snapshot *snapshot)
{
    struct machine *machine = &snapshot->report.machine;
    size_t side = machine->node_id_count;

    if (machine->distances)
        machine->distances = snapshot->distances = xmemdup(machine->distances, side * side);
}

static void take_snapshot(void *context, struct snapshot *snapshot)
{
    struct watch *watch = context;

    lock(watch);
    uint64_t began = monotonic_time();

    analysis_report(watch->analysis, capture_sites(watch->capture), &snapshot->report);
    copy_distances(snapshot);
    snapshot->scanning = capture_is_scanning(watch->capture);
    snapshot->kernel_nanoseconds = capture_kernel_nanoseconds(watch->capture);
    snapshot->taken = monotonic_time();
    snapshot->cost = snapshot->taken - began;
    snapshot->usual_cost = MIN(snapshot->cost, watch->last_cost);
    watch->last_cost = snapshot->cost;
    unlock(watch);
}

static bool has_ended(void *context)
{
    return ((struct watch *)context)->ended;
}

struct feed watch_feed(struct watch *watch)
{
    return (struct feed){take_snapshot, has_ended, watch};
}

void watch_close(struct watch *watch)
{
    if (!watch)
        return;
    watch->stopping = true;
    if (watch->started)
        pthread_join(watch->thread, NULL);
    if (watch->capture)
        capture_close(watch->capture);
    analysis_free(watch->analysis);
    rules_free(watch->rules);
    pthread_mutex_destroy(&watch->lock);
    pthread_mutex_destroy(&watch->queue);
    free(watch);
}
