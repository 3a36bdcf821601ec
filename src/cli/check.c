/* numatrace check: audits resident pages once. */
#include "cli/commands.h"
#include "cli/progress.h"
#include "cli/scope_options.h"
#include "cli/session.h"
#include "cli/status.h"
#include "host/privilege.h"
#include "proc/scan.h"

static const char description[] =
    "Reads once where the pages of running processes are, and whether that obeys\n"
    "policy. Your own processes need no privilege. --fail-on is violation unless it\n"
    "is given. Remote use is only estimated, from where the threads run.";

static const char epilogue[] =
    STATUS_HELP "\n\n"
                "Examples:\n"
                "  numatrace check -p 412\n"
                "  numatrace check --cgroup system.slice/redis.service --expect-nodes 1";

struct check_options {
    struct capture_options capture;
    struct report_options report;
    bool hooks_given;
};

static int set_hooks(void *settings, const char *value, struct failure *failure)
{
    struct check_options *options = settings;
    const char *const names[] = {hook_set_name(HOOKS_AUTO), hook_set_name(HOOKS_FENTRY),
                                 hook_set_name(HOOKS_TRACEPOINT), hook_set_name(HOOKS_NONE)};
    int choice = options_choose(value, names, ARRAY_SIZE(names), failure);

    if (choice < 0)
        return -1;
    options->capture.hooks = HOOKS_AUTO + choice;
    options->hooks_given = true;
    return 0;
}

static void note_doubts(struct session *session, unsigned doubts)
{
    static const struct {
        enum doubt doubt;
        bool may_hide_violation;
        const char *text;
    } notes[] = {
        {DOUBT_MAY_VIOLATE, true,
         "whether a bind policy that pages are outside is their range's, which would be a "
         "violation, or only their thread's; with BPF (sudo) check can tell"},
        {DOUBT_UNCLEAR_POLICY, true,
         "a policy that numa_maps cuts short or that is of an unknown kind; with BPF (sudo) check "
         "can read it"},
        {DOUBT_SHARED_POLICY, false,
         "the policy of shared memory beyond each mapping's first page; with BPF (sudo) check can "
         "read it"},
        {DOUBT_THREAD_POLICY, false,
         "the policies of some threads, which were taken to be their first thread's"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(notes); i++)
        if (doubts & notes[i].doubt)
            session_note_gap(session, notes[i].text, notes[i].may_hide_violation);
}

static int judge_scan(struct session *session, const struct proc_scan *scan)
{
    struct failure failure;

    if (session_open_outputs(session, "-", &failure) < 0)
        return complain(&failure);
    session_begin(session, NO_SITES);
    progress_begin("judging", PROGRESS_NO_FILE);
    proc_scan_emit(scan, session_sink(session));
    note_doubts(session, scan->doubts);
    return session_report(session);
}

static int judge_capture(struct session *session, struct capture *capture)
{
    struct failure failure;

    if (session_open_outputs(session, "-", &failure) < 0)
        return complain(&failure);
    session_begin(session, capture_sites(capture));
    if (privilege_drop(NEED_CALL_SITES, &failure) < 0)
        return complain(&failure);
    progress_begin("scanning", PROGRESS_NO_FILE);
    capture_finish(capture);
    return session_report(session);
}

static int check_with_hooks(const struct check_options *options, struct session *session)
{
    struct failure failure;
    struct capture *capture = capture_open(&options->capture, session_sink(session), &failure);
    int status = capture ? judge_capture(session, capture) : complain(&failure);

    capture_close(capture);
    return status;
}

/* /proc is far quicker than loading BPF, and nearly always enough. */
static int check_from_proc(const struct check_options *options, struct session *session)
{
    struct failure failure, ignored;
    struct capture *capture = NULL;
    struct proc_scan scan;

    progress_begin("scanning", PROGRESS_NO_FILE);
    bool was_read = proc_scan_read(&scan, &options->capture.scope, &failure) == 0;

    progress_end();
    if (scan.doubts && !options->hooks_given && privilege_allows_tracing()) {
        capture = capture_open(&options->capture, session_sink(session), &ignored);
        if (!capture)
            session_forget_events(session);
    }
    int status = capture    ? judge_capture(session, capture)
                 : was_read ? judge_scan(session, &scan)
                            : complain(&failure);

    capture_close(capture);
    proc_scan_free(&scan);
    return status;
}

static int check(const struct check_options *options)
{
    const struct scope *scope = &options->capture.scope;
    bool can_use_bpf = options->capture.hooks != HOOKS_NONE && privilege_allows_tracing();
    struct failure failure;

    if (scope_require(scope, "check", &failure) < 0 ||
        scope_check(scope, can_use_bpf, &failure) < 0)
        return complain(&failure);
    struct session *session = session_new(&options->report, &failure);

    if (!session)
        return complain(&failure);
    bool needs_hooks = options->hooks_given && options->capture.hooks != HOOKS_NONE;

    vector_for_each (target, &scope->targets)
        needs_hooks |= cgroup_may_be_hidden(&target->cgroup);
    int status =
        needs_hooks ? check_with_hooks(options, session) : check_from_proc(options, session);

    session_free(session);
    return status;
}

int check_main(int argc, char **argv)
{
    static const struct option_spec own_options[] = {
        {"hooks", .value_name = "SET", .set = set_hooks,
         .help = "auto, fentry or tracepoint reads with BPF, none only\n"
                 "from /proc; by default BPF settles what /proc cannot"},
        {0},
    };
    struct check_options options = {.capture.sampling.method = SAMPLE_CPU_TIMES_ONCE,
                                    .report.fail_on = VERDICT_VIOLATION};
    const struct option_group groups[] = {
        scope_option_group(&options.capture.scope, false),
        rule_option_group(&options.report.rules),
        report_option_group(&options.report),
        recording_option_group(&options.report.recording, false),
        {"Reading", own_options, &options},
    };
    const struct syntax syntax = {
        .name = "check",
        .usage = SCOPE_USAGE " [options]",
        .description = description,
        .epilogue = epilogue,
        .operands = OPERANDS_NONE,
        .groups = groups,
        .group_count = ARRAY_SIZE(groups),
    };
    int status;

    return options_read(&syntax, argc, argv, &status) ? check(&options) : status;
}
