/* numatrace trace: attaches to what already runs. */
#include <poll.h>
#include <sys/param.h>

#include "cli/commands.h"
#include "cli/progress.h"
#include "cli/scope_options.h"
#include "cli/session.h"
#include "cli/status.h"
#include "host/heap.h"
#include "host/privilege.h"
#include "host/termination.h"
#include "util/clock.h"
#include "util/parse_duration.h"

static const char description[] =
    "Attaches to running processes, reads where their pages are, and prints calls and\n"
    "findings as they happen. The report follows on Ctrl-C, after --duration, or when\n"
    "the processes of -p and their descendants are gone. A cgroup or a name is\n"
    "followed across restarts.";

static const char epilogue[] =
    STATUS_HELP "\n\n"
                "Examples:\n"
                "  numatrace trace -p 412 --duration 30s\n"
                "  numatrace trace --cgroup system.slice/redis.service -o night.numatrace";

struct trace_options {
    struct capture_options capture;
    struct report_options report;
    uint64_t duration; /* 0 for no limit */
};

static int set_duration(void *settings, const char *value, struct failure *failure)
{
    if (!parse_duration(value, settings))
        return fail(failure, "give a time such as 30s, 500ms, 5m or 1h");
    return 0;
}

/* Scripts wait for this line before they start a load. */
static void announce(const struct scope *scope)
{
    struct failure line;
    char *text = scope_text(scope);

    fail(&line, "tracing %.400s; Ctrl-C ends it", text);
    free(text);
    complain(&line);
}

static void follow(const struct trace_options *options, struct capture *capture,
                   struct session *session, int requests)
{
    struct pollfd sources[] = {
        {.fd = requests, .events = POLLIN},
        {.fd = capture_fd(capture), .events = POLLIN},
    };
    uint64_t deadline = options->duration ? monotonic_time() + options->duration : UINT64_MAX;
    bool announced = false;

    for (uint64_t now; !sources[0].revents && (now = monotonic_time()) < deadline;) {
        uint64_t timeout_ms =
            MIN((deadline - now) / NANOSECONDS_PER_MILLISECOND + 1, CAPTURE_POLL_MS);

        capture_drain(capture);
        session_flush(session);
        if (capture_is_worn_out(capture)) {
            session_note_gap(session, "anything after two billion processes; trace again", true);
            return;
        }
        if (capture_is_scanning(capture)) {
            poll(sources, ARRAY_SIZE(sources), 0);
            continue;
        }
        progress_end();
        if (!announced)
            announce(&options->capture.scope);
        announced = true;
        session_show_findings(session);
        if (session_has_no_reader(session) ||
            (scope_has_only_pids(&options->capture.scope) && !capture_has_targets(capture)))
            return;
        poll(sources, ARRAY_SIZE(sources), (int)timeout_ms);
    }
}

static int trace_attached(const struct trace_options *options, struct capture *capture,
                          struct session *session)
{
    struct failure failure;
    int requests = termination_watch(&failure);

    if (requests < 0)
        return complain(&failure);
    session_begin(session, capture_sites(capture));
    if (privilege_drop(session_needs(session), &failure) < 0)
        return complain(&failure);
    progress_begin("scanning", PROGRESS_NO_FILE);
    follow(options, capture, session, requests);
    termination_unwatch(requests);
    termination_defer();
    capture_finish(capture);
    return session_report(session);
}

static int trace(const struct trace_options *options)
{
    const struct scope *scope = &options->capture.scope;
    struct failure failure;

    if (scope_require(scope, "trace", &failure) < 0 ||
        scope_check(scope, privilege_allows_tracing(), &failure) < 0)
        return complain(&failure);
    heap_keep_lean();
    struct session *session = session_new(&options->report, &failure);
    struct capture *capture =
        session ? capture_open(&options->capture, session_sink(session), &failure) : NULL;
    int status = capture && session_open_outputs(session, "-", &failure) == 0
                     ? trace_attached(options, capture, session)
                     : complain(&failure);

    session_free(session);
    capture_close(capture);
    return status;
}

int trace_main(int argc, char **argv)
{
    static const struct option_spec own_options[] = {
        {"duration", .value_name = "TIME", .set = set_duration,
         .help = "stop after TIME, such as 30s or 5m"},
        {0},
    };
    struct trace_options options = {.report.live = true};
    const struct option_group groups[] = {
        scope_option_group(&options.capture.scope, true),
        {"Time", own_options, &options.duration},
        rule_option_group(&options.report.rules),
        report_option_group(&options.report),
        recording_option_group(&options.report.recording, true),
        capture_option_group(&options.capture),
    };
    const struct syntax syntax = {
        .name = "trace",
        .usage = SCOPE_USAGE " [options]",
        .description = description,
        .epilogue = epilogue,
        .operands = OPERANDS_NONE,
        .groups = groups,
        .group_count = ARRAY_SIZE(groups),
    };
    int status;

    return options_read(&syntax, argc, argv, &status) ? trace(&options) : status;
}
