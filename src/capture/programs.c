#include "capture/programs.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <sys/param.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "capture/bpf_errors.h"
#include "capture/links.h"
#include "capture/open_options.h"
#include "capture/targets.h"
#include "event/facts.h"
#include "host/kernel_btf.h"
#include "trace.skel.h"
#include "trace_direct.skel.h"
#include "util/memory.h"

#define LEAST_DEFAULT_RING ((size_t)16 << 20)
#define DEFAULT_RING_PER_CPU ((size_t)512 << 10)
/* Small rounds stay in the cache. */
#define USUAL_WAKE_THRESHOLD ((uint32_t)512 << 10)
/* A walk cannot be preempted. The long one, of 1 GiB, serves where its rest would stay unread. */
#define WALK_LIMIT (ENTRY_WORK << 12)
#define LONG_WALK_LIMIT (ENTRY_WORK << 18)

struct programs {
    struct trace_bpf *skeleton;
    struct reader *reader;
    struct links links;
    struct coverage coverage;
    const struct bpf_program *counted_at[POINT_END];
    uint64_t runs_skipped[POINT_END]; /* the kernel's counts; at POINT_NONE, the dispatcher's */
    uint64_t skips_lost;
    uint64_t facts_skipped;
};

size_t programs_slot_count(void)
{
    return (size_t)libbpf_num_possible_cpus() * WIRE_SLOTS_PER_CPU;
}

static uint32_t possible_ring_size(size_t wanted)
{
    uint32_t size = (uint32_t)getpagesize();

    while (size < wanted && size < UINT32_C(1) << 31)
        size *= 2;
    return size;
}

static uint32_t ring_size(size_t wanted)
{
    return possible_ring_size(
        wanted ? wanted : MAX(LEAST_DEFAULT_RING, DEFAULT_RING_PER_CPU * (size_t)get_nprocs()));
}

/* The two builds have the same maps and programs, so one skeleton can open either. */
static struct trace_bpf *open_skeleton(void)
{
    if (!kernel_function_id("bpf_rdonly_cast"))
        return trace_bpf__open_opts(&open_options);
    struct trace_bpf *skeleton = xcalloc(1, sizeof(*skeleton));
    int error = trace_bpf__create_skeleton(skeleton);

    if (!error) {
        skeleton->skeleton->data = trace_direct_bpf__elf_bytes(&skeleton->skeleton->data_sz);
        error = bpf_object__open_skeleton(skeleton->skeleton, &open_options);
    }
    if (!error)
        return skeleton;
    trace_bpf__destroy(skeleton);
    errno = -error;
    return NULL;
}

/* One try at starting a hook set. */
struct attempt {
    struct hook_request request;
    enum kprobe_method kprobes;
    bool samples;
    const struct program_options *options;
    bool had_plan; /* so it was the kernel that refused, and another try may help */
};

static int plan_and_load(struct programs *programs, struct attempt *attempt,
                         struct failure *failure)
{
    struct trace_bpf *skeleton = programs->skeleton = open_skeleton();
    struct hook_plan *plan = &programs->coverage.plan;
    uint32_t ring_bytes = ring_size(attempt->options->ring_size);
    size_t locality_ring_bytes = attempt->options->locality.ring_size;
    const struct scope *scope = attempt->options->scope;

    if (!skeleton)
        return explain_bpf_error(failure, errno, "open the BPF programs");
    attempt->had_plan =
        !hooks_plan(links_read_table(skeleton->obj), &attempt->request, plan, failure);
    if (!attempt->had_plan)
        return -1;
    struct settings *settings = &skeleton->rodata->settings;

    links_select_programs(skeleton->obj, plan, attempt->kprobes);
    bpf_program__set_autoload(skeleton->progs.take_sample, attempt->samples);
    bpf_program__set_autoload(skeleton->progs.read_cpu_times, locality_ring_bytes != 0);
    skeleton->rodata->layout = attempt->options->kernel.layout;
    targets_fill_settings(scope, settings);
    settings->wake_threshold = MIN(ring_bytes / 8, MAX(ring_bytes / 32, USUAL_WAKE_THRESHOLD));
    settings->reads_in_slices = plan->hooks[POINT_PAGES_COUNTED] != NULL;
    settings->walk_limit = plan->hooks[POINT_SYSCALL_ENTRY] && !settings->reads_in_slices
                               ? LONG_WALK_LIMIT
                               : WALK_LIMIT;
    settings->tracepoints_only = attempt->request.set == HOOKS_TRACEPOINT;
    settings->hugetlb_indexed_by_huge_page = kernel_function_id("hugetlb_basepage_index") != 0;
    settings->misses_shmem_policies = !plan->hooks[POINT_SHMEM_POLICY];
    bpf_map__set_max_entries(skeleton->maps.ring, ring_bytes);
    bpf_map__set_max_entries(skeleton->maps.sample_ring, possible_ring_size(locality_ring_bytes));
    bpf_map__set_max_entries(skeleton->maps.slots, (uint32_t)programs_slot_count());
    bpf_map__set_max_entries(skeleton->maps.targets, targets_key_count(scope));
    int error = trace_bpf__load(skeleton) ? errno : targets_fill_map(scope, skeleton->maps.targets);

    return error ? explain_bpf_error(failure, error, "load the BPF programs") : 0;
}

/* The kernel counts the skips of all kprobes against the program that is attached for them. */
static const struct bpf_program *attached_at(const struct programs *programs, enum hook_point point)
{
    const struct hook_plan *plan = &programs->coverage.plan;

    if (point == POINT_NONE)
        return programs->skeleton->progs.dispatch;
    /* These meet themselves whenever they read an absent stack page, and miss nothing by that. */
    if (plan->as_kprobe[point] || hook_points[point].fact == FACT_FAULTS)
        return NULL;
    return links_program_at(programs->skeleton->obj, plan, point);
}

static int attach(struct programs *programs, enum kprobe_method kprobes, struct failure *failure)
{
    struct trace_bpf *skeleton = programs->skeleton;

    for (enum hook_point point = POINT_NONE; point < POINT_END; point++)
        programs->counted_at[point] = attached_at(programs, point);
    programs->reader = reader_open(bpf_map__fd(skeleton->maps.ring),
                                   bpf_map__fd(skeleton->maps.slots), programs_slot_count());
    if (!programs->reader)
        return explain_bpf_error(failure, errno, "map the event ring");
    skeleton->links.mark_tasks = bpf_program__attach(skeleton->progs.mark_tasks);
    int error = skeleton->links.mark_tasks ? links_attach(&programs->links, skeleton->obj,
                                                          &programs->coverage.plan, kprobes)
                                           : errno;

    return error ? explain_bpf_error(failure, error, "attach the BPF programs") : 0;
}

static struct programs *start(struct attempt *attempt, struct failure *failure)
{
    struct programs *programs = xcalloc(1, sizeof(*programs));

    attempt->request.has_kprobes = attempt->kprobes != KPROBES_NONE;
    programs->coverage.set = attempt->request.set;
    programs->coverage.preemption = attempt->request.preemption;
    if (plan_and_load(programs, attempt, failure) == 0 &&
        attach(programs, attempt->kprobes, failure) == 0)
        return programs;
    programs_abandon(programs);
    return NULL;
}

static struct programs *start_somehow(struct attempt attempt, bool *had_plan,
                                      struct failure *failure)
{
    struct programs *programs = start(&attempt, failure);

    *had_plan = attempt.had_plan;
    /* One function that refuses its hook fails them all, so ask each, and do without those. */
    if (!programs && attempt.had_plan && attempt.request.set == HOOKS_FENTRY) {
        attempt.request.can_attach = trial_function;
        programs = start(&attempt, failure);
    }
    /* Hooks that may be skipped are better than none. */
    if (!programs && attempt.had_plan && attempt.kprobes != KPROBES_NONE) {
        attempt.kprobes = KPROBES_NONE;
        programs = start(&attempt, failure);
    }
    return programs;
}

struct programs *programs_start(enum hook_set set, const struct program_options *options,
                                struct failure *failure)
{
    struct attempt attempt = {
        .request = {.set = set,
                    .follows_cgroup = scope_has_kind(options->scope, TARGET_CGROUP),
                    .follows_name = scope_has_kind(options->scope, TARGET_NAME),
                    .judges_locality = options->locality.hooks,
                    .features = kernel_features()},
        .samples = options->locality.samples,
        .options = options,
    };
    struct preemption *preemption = &attempt.request.preemption;

    preemption->in_tracepoints = options->kernel.tracepoints_are_preemptible;
    /* On a real-time kernel a spinlock wraps a sleeping lock. */
    preemption->under_spinlocks = kernel_has_member("spinlock", "lock");
    if (set == HOOKS_FENTRY && trial_fentry(&preemption->in_functions, failure))
        return NULL;
    if (preemption->in_functions || preemption->in_tracepoints)
        attempt.kprobes = trial_kprobes();
    bool had_plan;
    struct programs *programs = start_somehow(attempt, &had_plan, failure);

    if (programs || !had_plan || !attempt.samples)
        return programs;
    attempt.samples = false;
    return start_somehow(attempt, &had_plan, failure);
}

static void stop(struct programs *programs, bool in_background)
{
    reader_close(programs->reader);
    links_close(&programs->links, in_background);
    trace_bpf__destroy(programs->skeleton);
    free(programs);
}

void programs_abandon(struct programs *programs)
{
    stop(programs, false);
}

void programs_stop(struct programs *programs)
{
    if (!programs)
        return;
    struct trace_bpf__bss *shared = programs->skeleton->bss;

    /* The hooks that linger turn everybody away. */
    shared->scope_is_open = false;
    memset(shared->spaces_in_bucket, 0, sizeof(shared->spaces_in_bucket));
    stop(programs, true);
}

struct coverage *programs_coverage(struct programs *programs)
{
    return &programs->coverage;
}

struct reader *programs_reader(const struct programs *programs)
{
    return programs->reader;
}

int programs_follow(struct programs *programs, pid_t pid, struct failure *failure)
{
    const struct bpf_map *tasks = programs->skeleton->maps.tasks;
    uint32_t *state = xcalloc(1, bpf_map__value_size(tasks));
    int pidfd = (int)syscall(SYS_pidfd_open, pid, 0);
    int result = 0;

    /* The first member of struct task_state says that the task is traced. */
    state[0] = true;
    if (pidfd < 0 || bpf_map_update_elem(bpf_map__fd(tasks), &pidfd, state, BPF_ANY))
        result = explain_bpf_error(failure, errno, "mark the command for tracing");
    if (pidfd >= 0)
        close(pidfd);
    free(state);
    /* Had that been preempted, the kernel skipped kprobes meanwhile. The child has yet to run. */
    programs_forget_losses(programs);
    return result;
}

static struct bpf_prog_info statistics_of(const struct bpf_program *program)
{
    struct bpf_prog_info info = {0};
    uint32_t size = sizeof(info);

    if (program && bpf_program__autoload(program))
        bpf_obj_get_info_by_fd(bpf_program__fd(program), &info, &size);
    return info;
}

void programs_count_skips(struct programs *programs)
{
    for (enum hook_point point = POINT_NONE; point < POINT_END; point++) {
        uint64_t total = statistics_of(programs->counted_at[point]).recursion_misses;
        enum fact fact = hook_points[point].fact;

        if (total <= programs->runs_skipped[point])
            continue;
        /* A skip that cannot have hidden a page costs its one fact, and not the trace. */
        if (fact & ~FACTS_OF_PAGES)
            programs->facts_skipped |= fact;
        else
            programs->skips_lost += total - programs->runs_skipped[point];
        programs->runs_skipped[point] = total;
    }
}

uint64_t programs_lost_events(const struct programs *programs, enum loss_kind kind)
{
    return __atomic_load_n(&programs->skeleton->bss->lost_events[kind], __ATOMIC_ACQUIRE) +
           (kind == LOSS_HOOK_SKIPPED ? programs->skips_lost : 0);
}

uint64_t programs_skips_lost(const struct programs *programs)
{
    return programs->skips_lost;
}

uint64_t programs_unhooked(const struct programs *programs)
{
    return programs->coverage.plan.unhooked | programs->facts_skipped;
}

bool programs_forget_losses(struct programs *programs)
{
    bool any = false;

    programs_count_skips(programs);
    for (enum loss_kind kind = 0; kind < LOSS_KIND_END; kind++) {
        any |= programs_lost_events(programs, kind) != 0;
        programs->skeleton->bss->lost_events[kind] = 0;
    }
    if (any)
        memset(programs->skeleton->bss->loss_marks, 0, sizeof(programs->skeleton->bss->loss_marks));
    programs->skeleton->bss->loss_is_unconfined = false;
    programs->skips_lost = programs->facts_skipped = 0;
    return any;
}

uint64_t programs_run_time(const struct programs *programs)
{
    struct bpf_program *program;
    uint64_t nanoseconds = 0;

    bpf_object__for_each_program (program, programs->skeleton->obj)
        nanoseconds += statistics_of(program).run_time_ns;
    return nanoseconds;
}

struct trace_bpf *programs_skeleton(const struct programs *programs)
{
    return programs->skeleton;
}
