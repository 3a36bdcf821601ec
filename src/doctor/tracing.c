#include "doctor/tracing.h"

#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "event/facts.h"
#include "event/sampling.h"
#include "host/cgroup_place.h"
#include "host/kernel_btf.h"
#include "host/privilege.h"
#include "proc/process_list.h"

/* The kernel gives its first pid namespace this fixed inode number. */
#define INITIAL_PID_NAMESPACE 0xEFFFFFFCU
#define TRIAL_RING_SIZE ((size_t)64 << 10)

static void observe_kernel(struct diagnosis *diagnosis)
{
    struct utsname kernel;
    bool has_btf = access(KERNEL_BTF_PATH, R_OK) == 0;

    if (uname(&kernel) == 0)
        observe(diagnosis, "kernel", HEALTH_OK, NULL, "%s on %s", kernel.release, kernel.machine);
    observe(diagnosis, "btf", has_btf ? HEALTH_OK : HEALTH_PROBLEM,
            "boot a kernel built with CONFIG_DEBUG_INFO_BTF, and mount /sys", "%s%s",
            has_btf ? "" : "nothing at ", KERNEL_BTF_PATH);
}

static void observe_privilege(struct diagnosis *diagnosis)
{
    bool traces = privilege_allows_tracing();
    bool reads = privilege_has(CAP_DAC_READ_SEARCH) || privilege_has(CAP_DAC_OVERRIDE);
    bool reads_all = reads && privilege_has(CAP_SYS_PTRACE);

    observe(diagnosis, "privilege", traces ? HEALTH_OK : HEALTH_PROBLEM,
            "use sudo, or grant CAP_BPF and CAP_PERFMON; report, and check on your own processes, "
            "work without",
            traces ? "enough to trace" : "not enough to trace");
    observe(diagnosis, "call-sites", reads_all ? HEALTH_OK : HEALTH_NOTE,
            "use sudo, or grant CAP_DAC_READ_SEARCH and CAP_SYS_PTRACE",
            reads_all ? "in any program" : "only in programs that this user can read");
}

/* A failure reads "cause; remedy". */
static void observe_failure(struct diagnosis *diagnosis, enum health health, const char *prefix,
                            struct failure *failure)
{
    char *remedy = strstr(failure->text, "; ");

    if (remedy)
        *remedy = '\0';
    observe(diagnosis, "hooks", health,
            health == HEALTH_NOTE ? "a kernel that allows fentry shows more and costs less; until "
                                    "then each report lists what it could not see"
            : remedy              ? remedy + strlen("; ")
                                  : "set NUMATRACE_DEBUG=1 to see the kernel's reason",
            "%s%s", prefix, failure->text);
}

static void ignore_event(void *context, const struct event *event)
{
    (void)context;
    (void)event;
}

static void observe_missing_hooks(struct diagnosis *diagnosis, const struct hook_plan *plan)
{
    uint64_t unnamed = plan->unhooked;

    if (!unnamed)
        observe(diagnosis, "missing-hooks", HEALTH_OK, NULL, "none");
    for (enum hook_point point = POINT_NONE; point < POINT_END; point++) {
        enum fact fact = hook_points[point].fact;

        if (!plan->misfits[point] || !(unnamed & fact))
            continue;
        unnamed &= ~(uint64_t)fact;
        observe(diagnosis, "missing-hooks", HEALTH_NOTE,
                plan->rereads && fact & FACTS_OF_PAGES
                    ? "a newer numatrace may know this kernel; until then page tables are read "
                      "again, at a cost to every system call, and what they leave open is unknown"
                    : "each report lists this under what it could not see",
                "no hook fits %s, which tells of %s", plan->misfits[point], fact_description(fact));
    }
}

static void observe_preemption(struct diagnosis *diagnosis, const struct coverage *coverage)
{
    if (coverage->plan.skips_possible)
        observe(diagnosis, "preemption", HEALTH_NOTE,
                "kprobes cannot be preempted: boot a kernel built with CONFIG_FPROBE, or one with "
                "CONFIG_KPROBE_EVENTS and run numatrace as root",
                "the kernel skips a hook while a task is preempted in it, which loses events");
    else if (coverage->preemption.in_functions || coverage->preemption.in_tracepoints)
        observe(diagnosis, "preemption", HEALTH_OK, NULL,
                "hooks that could be preempted run as kprobes");
    else
        observe(diagnosis, "preemption", HEALTH_OK, NULL, "no hook can be preempted");
}

static void observe_sampling(struct diagnosis *diagnosis, const struct sampling_event *status)
{
    char *gap = NULL;

    for (enum sampling_gap kind = 0; !gap && kind < SAMPLING_GAPS; kind++)
        gap = sampling_gap_text(status, kind);
    const char *remedy = gap ? strstr(gap, "; ") : NULL;

    if (remedy)
        observe(diagnosis, "sampling", HEALTH_NOTE, remedy + strlen("; "), "not seen: %.*s",
                (int)(remedy - gap), gap);
    else
        observe(diagnosis, "sampling", HEALTH_OK, NULL, "%u times a second on each CPU",
                status->rate);
    free(gap);
}

static void observe_hooks(struct diagnosis *diagnosis)
{
    const struct capture_options options = {.ring_size = TRIAL_RING_SIZE,
                                            .sampling.is_lasting = true};
    struct failure failure;

    diagnosis->capture = capture_open(&options, (struct event_sink){ignore_event, NULL}, &failure);
    if (!diagnosis->capture) {
        diagnosis->hooks = HOOKS_NONE;
        observe_failure(diagnosis, HEALTH_PROBLEM, "none: ", &failure);
        return;
    }
    const struct coverage *coverage = capture_coverage(diagnosis->capture);

    diagnosis->hooks = coverage->set;
    failure = coverage->why_not_fentry;
    if (coverage->set == HOOKS_FENTRY)
        observe(diagnosis, "hooks", HEALTH_OK, NULL, "fentry");
    else
        observe_failure(diagnosis, HEALTH_NOTE, "tracepoint: ", &failure);
    observe_missing_hooks(diagnosis, &coverage->plan);
    observe_preemption(diagnosis, coverage);
    observe_sampling(diagnosis, capture_sampling(diagnosis->capture));
}

static void observe_surroundings(struct diagnosis *diagnosis)
{
    char *cgroups = cgroup_mount_point();
    struct stat namespace;

    if (!proc_is_ours())
        observe(diagnosis, "pid-namespace", HEALTH_NOTE,
                "mount /proc anew; check and call sites read it", "/proc does not show this one");
    else if (stat("/proc/self/ns/pid", &namespace) == 0 &&
             namespace.st_ino != INITIAL_PID_NAMESPACE)
        observe(diagnosis, "pid-namespace", HEALTH_NOTE,
                "to name processes outside it, share the host's (docker --pid=host, hostPID)",
                "a container's");
    else
        observe(diagnosis, "pid-namespace", HEALTH_OK, NULL, "the host's");
    observe(diagnosis, "cgroup-v2", cgroups ? HEALTH_OK : HEALTH_NOTE,
            "--cgroup needs it: mount -t cgroup2 none DIRECTORY", "%s",
            cgroups ? cgroups : "not mounted");
    free(cgroups);
}

void diagnose_tracing(struct diagnosis *diagnosis)
{
    observe_kernel(diagnosis);
    observe_privilege(diagnosis);
    observe_hooks(diagnosis);
    observe_surroundings(diagnosis);
}
