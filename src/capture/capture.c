#include "capture/capture.h"

#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "capture/bpf_errors.h"
#include "capture/bpf_trials.h"
#include "capture/detach.h"
#include "capture/expansion.h"
#include "capture/loss_watch.h"
#include "capture/memory_watch.h"
#include "capture/programs.h"
#include "capture/scanner.h"
#include "capture/self_test.h"
#include "capture/targets.h"
#include "event/encode.h"
#include "host/identity.h"
#include "host/kernel_btf.h"
#include "host/node_memory.h"
#include "host/topology.h"
#include "symbols/symbols.h"
#include "trace.skel.h"
#include "util/clock.h"
#include "util/vector.h"

/* How often to look for what takes system calls to find out: hotplug, skipped programs. */
#define SLOW_CHECK_INTERVAL NANOSECONDS_PER_SECOND
/* Counting the targets' processes takes a thousandth of the time, unless that is too seldom. */
#define REST_PER_CENSUS_TIME 1000
#define LONGEST_CENSUS_INTERVAL (10 * NANOSECONDS_PER_SECOND)
#define LAST_SAFE_ID (UINT32_MAX - (1U << 28))
#define ROUNDS_TO_FINISH 2
#define ATTEMPTS_TO_FINISH 100

struct capture {
    struct event_sink sink;
    struct topology topology;
    struct programs *programs;
    struct sequencer *sequencer;
    struct scanner *scanner;
    struct sampler *sampler;
    struct symbols *symbols;
    struct expansion expansion;
    struct memory_watch memory;
    VECTOR(uint16_t) node_of_cpu;
    uint64_t last_slow_check;
    struct loss_watch losses;
    struct target_watch targets;
    uint64_t census_due;
    struct host_event *host;
    uint64_t reported_unhooked;
    bool topology_is_fresh; /* read in this round */
};

static void deliver(struct capture *capture, const struct event *event)
{
    capture->sink.take(capture->sink.context, event);
}

static void deliver_machine(struct capture *capture, uint64_t time)
{
    struct machine_event *event =
        machine_event_new(&capture->topology.machine, capture_coverage(capture)->set, time);

    deliver(capture, &event->head);
    free(event);
}

static void refresh_topology(struct capture *capture, uint64_t time)
{
    if (!capture->topology_is_fresh && topology_refresh(&capture->topology))
        deliver_machine(capture, time);
    capture->topology_is_fresh = true;
}

/* Weights and nodes are often changed just before they are used. */
static bool needs_fresh_topology(const struct capture *capture, const struct event *event)
{
    const struct call_event *call = (const struct call_event *)event;

    if (event->type == EVENT_TASK) {
        struct nodemask allowed = event_mask(&((const struct task_event *)event)->allowed);

        return !nodemask_is_subset(&allowed, &capture->topology.machine.with_memory);
    }
    return event->type == EVENT_REBIND ||
           (event->type == EVENT_CALL && call->call <= CALL_SET_MEMPOLICY &&
            (uint8_t)call->args[call->call == CALL_MBIND ? 2 : 0] == MODE_WEIGHTED_INTERLEAVE);
}

/* A stack may hold secrets, so only the place that it leads to goes any further. */
static void deliver_site(struct capture *capture, const struct stack_event *stack)
{
    struct site_event site = {stack->head, stack->address, stack->purpose,
                              symbols_site_of(capture->symbols, stack)};

    site.head.type = EVENT_SITE;
    site.head.size = sizeof(site);
    deliver(capture, &site.head);
}

static void deliver_oom_kill(struct capture *capture, struct starved_event kill)
{
    struct nodemask limit = event_mask(&kill.nodes);
    struct nodemask others = nodemask_minus(&capture->topology.machine.with_memory, &limit);

    nodemask_for_each (node, &others)
        kill.free_elsewhere += node_memory_read(node).free;
    deliver(capture, &kill.head);
}

static uint16_t node_of_cpu(struct capture *capture, size_t cpu)
{
    while (capture->node_of_cpu.count <= cpu) {
        int node = topology_node_of_cpu((int)capture->node_of_cpu.count);

        *vector_append(&capture->node_of_cpu) = (uint16_t)node;
    }
    return capture->node_of_cpu.items[cpu];
}

/* Whoever lists the tasks knows only the CPU that each last ran on. */
static void deliver_with_node(struct capture *capture, const struct event *event)
{
    struct event *copy = xmemdup(event, event->size);

    copy->cpu_node = node_of_cpu(capture, event->cpu_node);
    deliver(capture, copy);
    free(copy);
}

static void take_expanded(void *context, const struct event *event)
{
    struct capture *capture = context;
    const struct starved_event *starved = (const struct starved_event *)event;
    const struct task_event *task = (const struct task_event *)event;

    if (!event_is_valid(event)) {
        capture->losses.malformed_events++;
        return;
    }
    if (needs_fresh_topology(capture, event))
        refresh_topology(capture, event->time);
    symbols_observe(capture->symbols, event);
    if (event->type == EVENT_STACK)
        deliver_site(capture, (const struct stack_event *)event);
    else if (event->type == EVENT_STARVED && starved->how < STARVED_HUGETLB)
        deliver_oom_kill(capture, *starved);
    else if (event->type == EVENT_CPU_TIME ||
             (event->type == EVENT_TASK && task->flags & TASK_PREEXISTING))
        deliver_with_node(capture, event);
    else if (event->type == EVENT_INTERRUPT)
        sampler_deliver_sample(capture->sampler, capture->symbols,
                               (const struct interrupt_event *)event);
    else if (event->type == EVENT_NODE_RECLAIM)
        sampler_deliver_reclaim(capture->sampler, *(const struct node_reclaim_event *)event);
    else
        deliver(capture, event);
}

static void take_sequenced(void *context, const struct event *event)
{
    struct capture *capture = context;

    if (!expand(&capture->expansion, event, capture->topology.machine.page_shift,
                (struct event_sink){take_expanded, capture}))
        take_expanded(capture, event);
}

static void deliver_host(struct capture *capture, uint64_t time)
{
    if (capture->host && !identity_clock_has_changed(capture->host))
        return;
    free(capture->host);
    capture->host = identity_event_new(time);
    deliver(capture, &capture->host->head);
}

static void deliver_unhooked(struct capture *capture, uint64_t time)
{
    struct unhooked_event event = {{EVENT_UNHOOKED, 0, sizeof(event), time, 0, 0},
                                   programs_unhooked(capture->programs)};

    if (event.facts != capture->reported_unhooked)
        deliver(capture, &event.head);
    capture->reported_unhooked = event.facts;
}

/* Samples cost far less in bulk, while the decoder is in the cache. */
static bool can_put_off_round(const struct capture *capture, uint64_t now)
{
    return now - sequencer_horizon(capture->sequencer) < sampler_patience(capture->sampler) &&
           !scanner_is_busy(capture->scanner) &&
           sequencer_holds_only_samples(capture->sequencer, false);
}

static void look_at_memory(struct capture *capture, unsigned kinds_of_pages)
{
    enum memory_need need = kinds_of_pages ? MEMORY_NEED_FIGURES : MEMORY_NEED_LITTLE;

    if (capture_coverage(capture)->set == HOOKS_TRACEPOINT &&
        kinds_of_pages & (1U << PAGES_FAULTED | 1U << PAGES_POPULATED))
        need = MEMORY_NEED_SPILLS;
    capture->memory.pages_have_moved |=
        kinds_of_pages & (1U << PAGES_MOVED | 1U << PAGES_OBJECT_MOVED);
    memory_watch_look(&capture->memory, &capture->topology.machine, need);
}

static bool run_round(struct capture *capture, bool is_urgent)
{
    loss_watch_begin_round(&capture->losses, capture->programs);
    uint64_t started = monotonic_time();

    capture->topology_is_fresh = false;
    __atomic_store_n(&programs_skeleton(capture->programs)->bss->collector_was_woken, false,
                     __ATOMIC_SEQ_CST);
    if (!reader_collect(programs_reader(capture->programs), capture->sequencer))
        return false;
    if (!is_urgent && can_put_off_round(capture, started))
        return false;
    uint64_t horizon = sequencer_horizon(capture->sequencer);

    look_at_memory(capture, sequencer_waiting_pages(capture->sequencer));
    sampler_collect(capture->sampler, capture->sequencer);
    if (started - capture->last_slow_check >= SLOW_CHECK_INTERVAL) {
        capture->last_slow_check = started;
        programs_count_skips(capture->programs);
        refresh_topology(capture, horizon);
        deliver_host(capture, horizon);
        symbols_shed_debug_info(capture->symbols, started);
        sampler_review(capture->sampler, capture->sequencer);
    }
    deliver_unhooked(capture, horizon);
    loss_watch_end_round(&capture->losses, capture->programs, capture->sequencer, capture->scanner);
    sequencer_end_round(capture->sequencer, started, (struct event_sink){take_sequenced, capture});
    /* The next round passes on what this one has collected, and finds the reading there first. */
    memory_watch_deliver(&capture->memory, horizon, capture->sink);
    return true;
}

static void drain_for_scanner(void *capture)
{
    run_round(capture, true);
}

/* The hooks tell when a target gains a process, and a census when it has none left. */
static void watch_targets(struct capture *capture, bool with_census)
{
    uint64_t began = monotonic_time();
    uint64_t running = capture->targets.running | scanner_take_targets_met(capture->scanner, false);
    uint64_t horizon = sequencer_horizon(capture->sequencer);

    if (running != capture->targets.running)
        target_watch_update(&capture->targets, running, horizon, capture->sink);
    if (!with_census || !capture->targets.scope->targets.count)
        return;
    running = scanner_take_targets_met(capture->scanner, true);
    uint64_t rest = REST_PER_CENSUS_TIME * (monotonic_time() - began);

    capture->census_due = began + MIN(MAX(rest, SLOW_CHECK_INTERVAL), LONGEST_CENSUS_INTERVAL);
    target_watch_update(&capture->targets, running, horizon, capture->sink);
}

static int open_scope(struct capture *capture, const struct scope *scope, struct failure *failure)
{
    capture->scanner =
        scanner_new(capture->programs, capture->sequencer, drain_for_scanner, capture);
    if (scanner_start(capture->scanner, scope, failure))
        return -1;
    uint64_t running = scanner_take_targets_met(capture->scanner, false);

    capture->targets.scope = scope;
    capture->census_due = monotonic_time() + SLOW_CHECK_INTERVAL;
    target_watch_update(&capture->targets, running, capture->host->head.time, capture->sink);
    return targets_require(scope, running, failure);
}

static void guess_what_probes_could_not_tell(struct topology *topology)
{
    if (!topology->probes_refused)
        return;
    /* It came with the same release. A wrong guess shows as a divergence. */
    topology->machine.dialect.balancing_forgets_mask = kernel_has_struct("unmap_desc");
    topology->machine.max_nodes = kernel_max_nodes();
}

static int start_set(struct capture *capture, enum hook_set set,
                     const struct program_options *options, struct failure *failure)
{
    capture->programs = programs_start(set, options, failure);
    if (!capture->programs)
        return -1;
    capture->sequencer = sequencer_new(programs_slot_count());
    if (self_test(capture->programs, capture->sequencer, failure) == 0)
        return 0;
    programs_abandon(capture->programs);
    sequencer_free(capture->sequencer);
    capture->programs = NULL;
    capture->sequencer = NULL;
    return -1;
}

/* Takes the fentry set if it works here and the options allow, else the tracepoint set. */
static int start_hooks(struct capture *capture, const struct capture_options *options,
                       struct failure *failure)
{
    struct failure why_not_fentry = {""};
    struct program_options how = {.scope = &options->scope, .ring_size = options->ring_size};

    if (calibrate(&capture->topology.machine, &how.kernel, failure))
        return -1;
    capture->sampler = sampler_new(&options->sampling, &capture->topology.machine, &how.locality);
    if (options->hooks == HOOKS_FENTRY)
        return start_set(capture, HOOKS_FENTRY, &how, failure);
    if (options->hooks == HOOKS_AUTO &&
        start_set(capture, HOOKS_FENTRY, &how, &why_not_fentry) == 0)
        return 0;
    if (start_set(capture, HOOKS_TRACEPOINT, &how, failure))
        return -1;
    programs_coverage(capture->programs)->why_not_fentry = why_not_fentry;
    return 0;
}

struct capture *capture_open(const struct capture_options *options, struct event_sink sink,
                             struct failure *failure)
{
    struct capture *capture = xcalloc(1, sizeof(*capture));

    route_libbpf_messages();
    capture->sink = sink;
    if (topology_read(&capture->topology, failure) || check_bpf_privilege(failure) ||
        trial_requirements(failure))
        goto failed;
    guess_what_probes_could_not_tell(&capture->topology);
    int pause = detach_pause_others();
    int result = start_hooks(capture, options, failure);

    if (pause >= 0)
        close(pause);
    if (result)
        goto failed;
    kernel_btf_release();
    capture->symbols = symbols_new();
    capture->last_slow_check = monotonic_time();
    deliver_machine(capture, capture->last_slow_check);
    deliver_host(capture, capture->last_slow_check);
    deliver_unhooked(capture, capture->last_slow_check);
    look_at_memory(capture, 1U << PAGES_FAULTED);
    memory_watch_deliver(&capture->memory, capture->last_slow_check, sink);
    sampler_start(capture->sampler, capture->programs, sink, capture->last_slow_check);
    if (open_scope(capture, &options->scope, failure) == 0)
        return capture;
failed:
    capture_close(capture);
    return NULL;
}

int capture_follow(struct capture *capture, pid_t child, struct failure *failure)
{
    /* It starts the counts of losses anew. */
    capture->losses = (struct loss_watch){0};
    return programs_follow(capture->programs, child, failure);
}

const struct coverage *capture_coverage(const struct capture *capture)
{
    return programs_coverage(capture->programs);
}

const struct sampling_event *capture_sampling(const struct capture *capture)
{
    return sampler_status(capture->sampler);
}

int capture_fd(const struct capture *capture)
{
    return reader_fd(programs_reader(capture->programs));
}

void capture_drain(struct capture *capture)
{
    run_round(capture, false);
    scanner_work(capture->scanner);
    watch_targets(capture, !scope_has_only_pids(capture->targets.scope) &&
                               monotonic_time() >= capture->census_due);
    /* They are compared with where the memory is, so that must be known first. */
    if (!scanner_is_busy(capture->scanner))
        sampler_read_cpu_times(capture->sampler, false);
}

int capture_rest(struct capture *capture)
{
    __u32 *rests = &programs_skeleton(capture->programs)->bss->collector_rests;
    uint64_t rest = MIN(sampler_longest_rest(capture->sampler), SLOW_CHECK_INTERVAL);

    if (scanner_has_plans(capture->scanner) ||
        !sequencer_holds_only_samples(capture->sequencer, true))
        return 0;
    __atomic_store_n(rests, true, __ATOMIC_SEQ_CST);
    if (!reader_ring_is_empty(programs_reader(capture->programs)))
        return 0;
    /* A round that was put off has left the samples waiting already. */
    uint64_t waited = monotonic_time() - sequencer_horizon(capture->sequencer);

    return (int)((rest - MIN(waited, rest)) / NANOSECONDS_PER_MILLISECOND);
}

bool capture_is_scanning(const struct capture *capture)
{
    return scanner_is_busy(capture->scanner);
}

bool capture_is_worn_out(const struct capture *capture)
{
    return capture->losses.last_id_at_round > LAST_SAFE_ID;
}

bool capture_has_targets(const struct capture *capture)
{
    return scanner_has_targets(capture->scanner);
}

uint64_t capture_kernel_nanoseconds(const struct capture *capture)
{
    return programs_run_time(capture->programs);
}

void capture_finish(struct capture *capture)
{
    uint64_t ended = monotonic_time();

    programs_count_skips(capture->programs);
    run_round(capture, true);
    scanner_finish(capture->scanner);
    watch_targets(capture, true);
    sampler_read_cpu_times(capture->sampler, true);
    sampler_review(capture->sampler, capture->sequencer);
    for (int rounds = 0, attempts = 0; rounds < ROUNDS_TO_FINISH && attempts < ATTEMPTS_TO_FINISH;
         attempts++)
        rounds += run_round(capture, true);
    memory_watch_look(&capture->memory, &capture->topology.machine, MEMORY_NEED_LAST);
    memory_watch_deliver(&capture->memory, ended, capture->sink);
}

struct site_source capture_sites(struct capture *capture)
{
    return symbols_source(capture->symbols);
}

void capture_close(struct capture *capture)
{
    if (!capture)
        return;
    scanner_free(capture->scanner);
    sampler_free(capture->sampler);
    programs_stop(capture->programs);
    sequencer_free(capture->sequencer);
    if (capture->symbols)
        symbols_free(capture->symbols);
    memory_watch_free(&capture->memory);
    topology_free(&capture->topology);
    vector_free(&capture->node_of_cpu);
    free(capture->host);
    kernel_btf_release();
    free(capture);
}
