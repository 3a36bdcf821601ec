#include "capture/programs.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <sys/param.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include "capture/bpf_errors.h"
#include "capture/calibration.h"
#include "capture/hooks.h"
#include "capture/kernel_btf.h"
#include "capture/scope.h"
#include "trace.skel.h"
#include "trace_direct.skel.h"
#include "util/memory.h"

#define LEAST_DEFAULT_RING ((size_t)16 << 20)
#define DEFAULT_RING_PER_CPU ((size_t)512 << 10)
/* One GiB of small pages. A walk cannot be preempted, so it must not be much longer. */
#define WALK_LIMIT (1 << 18)

struct programs {
    struct trace_bpf *skeleton;
    struct reader *reader;
    struct bpf_link *second_links[2];
    enum hook_set set;
};

size_t programs_slot_count(void)
{
    return (size_t)libbpf_num_possible_cpus() * WIRE_SLOTS_PER_CPU;
}

static uint32_t ring_size(size_t wanted)
{
    uint32_t size = (uint32_t)getpagesize();

    if (!wanted)
        wanted = MAX(LEAST_DEFAULT_RING, DEFAULT_RING_PER_CPU * (size_t)get_nprocs());
    while (size < wanted && size < UINT32_C(1) << 31)
        size *= 2;
    return size;
}

/* The two builds have the same maps and programs, so one skeleton can open either. */
static struct trace_bpf *open_skeleton(void)
{
    if (!kernel_function_id("bpf_rdonly_cast"))
        return trace_bpf__open();
    struct trace_bpf *skeleton = xcalloc(1, sizeof(*skeleton));
    int error = trace_bpf__create_skeleton(skeleton);

    if (!error) {
        skeleton->skeleton->data = trace_direct_bpf__elf_bytes(&skeleton->skeleton->data_sz);
        error = bpf_object__open_skeleton(skeleton->skeleton, NULL);
    }
    if (!error)
        return skeleton;
    trace_bpf__destroy(skeleton);
    errno = -error;
    return NULL;
}

/* One program serves two tracepoints, because verifying a program is most of the start-up time. */
static int attach_again(const struct bpf_program *program, const char *tracepoint,
                        struct bpf_link **link)
{
    if (!bpf_program__autoload(program) || !kernel_has_tracepoint(tracepoint))
        return 0;
    *link = bpf_program__attach_raw_tracepoint(program, tracepoint);
    return *link ? 0 : -1;
}

static int load_and_attach(struct programs *programs, const struct kernel_layout *layout,
                           const struct settings *settings, uint32_t ring_bytes,
                           struct failure *failure)
{
    struct trace_bpf *skeleton = programs->skeleton = open_skeleton();

    if (!skeleton)
        return explain_bpf_error(failure, errno, "open the BPF programs");
    skeleton->rodata->layout = *layout;
    skeleton->rodata->settings = *settings;
    bpf_map__set_max_entries(skeleton->maps.ring, ring_bytes);
    bpf_map__set_max_entries(skeleton->maps.slots, (uint32_t)programs_slot_count());
    if (hooks_select(skeleton->obj, programs->set, &skeleton->rodata->settings, failure))
        return -1;
    if (trace_bpf__load(skeleton))
        return explain_bpf_error(failure, errno, "load the BPF programs");
    programs->reader = reader_open(bpf_map__fd(skeleton->maps.ring),
                                   bpf_map__fd(skeleton->maps.slots), programs_slot_count());
    if (!programs->reader)
        return explain_bpf_error(failure, errno, "map the event ring");
    if (trace_bpf__attach(skeleton) ||
        attach_again(skeleton->progs.tp_fault, "page_fault_kernel", &programs->second_links[0]) ||
        attach_again(skeleton->progs.tp_page_moved, "remove_migration_pmd",
                     &programs->second_links[1]))
        return explain_bpf_error(failure, errno, "attach the BPF programs");
    return 0;
}

static struct programs *start_set(enum hook_set set, const struct kernel_layout *layout,
                                  const struct settings *settings, uint32_t ring_bytes,
                                  struct failure *failure)
{
    struct programs *programs = xcalloc(1, sizeof(*programs));

    programs->set = set;
    if (load_and_attach(programs, layout, settings, ring_bytes, failure) == 0)
        return programs;
    programs_stop(programs);
    return NULL;
}

struct programs *programs_start(const struct capture_options *options,
                                const struct machine *machine, struct failure *failure)
{
    uint32_t ring_bytes = ring_size(options->ring_size);
    struct programs *programs = NULL;
    struct settings settings = {.wake_threshold = ring_bytes / 8, .walk_limit = WALK_LIMIT};
    struct kernel_layout layout;

    if (scope_resolve(&options->scope, &settings, failure) || calibrate(machine, &layout, failure))
        return NULL;
    if (options->hooks != HOOKS_TRACEPOINT && hooks_probe_fentry(failure) == 0)
        programs = start_set(HOOKS_FENTRY, &layout, &settings, ring_bytes, failure);
    if (!programs && options->hooks != HOOKS_FENTRY)
        programs = start_set(HOOKS_TRACEPOINT, &layout, &settings, ring_bytes, failure);
    return programs;
}

void programs_stop(struct programs *programs)
{
    if (!programs)
        return;
    reader_close(programs->reader);
    for (size_t i = 0; i < ARRAY_SIZE(programs->second_links); i++)
        bpf_link__destroy(programs->second_links[i]);
    trace_bpf__destroy(programs->skeleton);
    free(programs);
}

enum hook_set programs_hook_set(const struct programs *programs)
{
    return programs->set;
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
    return result;
}

uint64_t programs_lost_events(const struct programs *programs)
{
    return __atomic_load_n(&programs->skeleton->bss->lost_events, __ATOMIC_RELAXED);
}

static struct bpf_prog_info statistics_of(const struct bpf_program *program)
{
    struct bpf_prog_info info = {0};
    uint32_t size = sizeof(info);

    if (bpf_program__autoload(program))
        bpf_obj_get_info_by_fd(bpf_program__fd(program), &info, &size);
    return info;
}

uint64_t programs_skipped_runs(const struct programs *programs)
{
    struct bpf_program *program;
    uint64_t skipped = 0;

    /* One meets itself whenever it reads an absent stack page, and misses nothing by that. */
    bpf_object__for_each_program(
        program, programs->skeleton->obj) if (program != programs->skeleton->progs.tp_fault)
        skipped += statistics_of(program).recursion_misses;
    return skipped;
}

uint64_t programs_run_time(const struct programs *programs)
{
    struct bpf_program *program;
    uint64_t nanoseconds = 0;

    bpf_object__for_each_program(program, programs->skeleton->obj) nanoseconds +=
        statistics_of(program).run_time_ns;
    return nanoseconds;
}

struct trace_bpf *programs_skeleton(const struct programs *programs)
{
    return programs->skeleton;
}
