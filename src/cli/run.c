/* numatrace run: traces a command and its descendants. */
#include <poll.h>
#include <sys/param.h>

#include "child/account.h"
#include "child/child.h"
#include "child/signal_relay.h"
#include "cli/commands.h"
#include "cli/session.h"
#include "cli/status.h"
#include "host/descriptors.h"
#include "host/privilege.h"
#include "util/clock.h"

#define AGE_PER_TIMEOUT 8

static const char description[] =
    "Runs COMMAND, traces it and its descendants until it exits, and reports on\n"
    "standard error which node their pages are on, whether that obeys policy, and how\n"
    "much of their memory use is remote.";

static const char epilogue[] =
    "Exit status: the command's, if that is not 0. Otherwise 1 for a finding at or\n"
    "above --fail-on or a share above --max-remote, 2 for an error, 3 if they found\n"
    "nothing but the evidence is incomplete, and else 0.\n\n"
    "Examples:\n"
    "  numatrace run -- numactl --interleave=all memhog 64m\n"
    "  numatrace run --max-remote 20% -- ./solver\n"
    "  numatrace run --fail-on violation --json report.json -- ./server --self-test";

struct run_options {
    struct capture_options capture;
    struct report_options report;
    const struct passwd *account; /* NULL for numatrace's own */
};

static int set_user(void *settings, const char *value, struct failure *failure)
{
    struct run_options *options = settings;

    options->account = account_find(value, failure);
    return options->account ? 0 : -1;
}

/* Returns the status from waitpid(). */
static int trace_until_exit(struct capture *capture, struct session *session,
                            struct signal_relay *relay)
{
    struct pollfd sources[] = {
        {.fd = relay->fd, .events = POLLIN},
        {.fd = capture_fd(capture), .events = POLLIN},
    };
    uint64_t began = monotonic_time();
    int wait_status;

    while (!signal_relay_step(relay, &wait_status)) {
        capture_drain(capture);
        session_flush(session);
        /* Eager at first, to open a short program's files before anything deletes them. */
        uint64_t age_ms = (monotonic_time() - began) / NANOSECONDS_PER_MILLISECOND;
        int timeout_ms = (int)MIN(1 + age_ms / AGE_PER_TIMEOUT, CAPTURE_POLL_MS);
        int rest_ms = session_is_streaming(session) ? 0 : capture_rest(capture);

        poll(sources, ARRAY_SIZE(sources), MAX(timeout_ms, rest_ms));
    }
    return wait_status;
}

static int trace_child(struct child *child, struct capture *capture, struct session *session)
{
    struct signal_relay relay;
    struct failure failure;

    if (capture_follow(capture, child->pid, &failure) < 0 ||
        session_open_outputs(session, NULL, &failure) < 0 ||
        privilege_drop(session_needs(session) | NEED_SIGNALS | NEED_OTHERS_DIRECTORY, &failure) < 0)
        return complain(&failure);
    descriptors_release_inherited();
    if (signal_relay_open(&relay, child->pid, &failure) < 0)
        return complain(&failure);
    int exec_status = child_release(child, &failure);

    if (exec_status) {
        signal_relay_close(&relay);
        complain(&failure);
        return exec_status;
    }
    session_begin(session, capture_sites(capture));
    if (privilege_drop(session_needs(session) | NEED_SIGNALS, &failure) < 0)
        complain(&failure);
    int wait_status = trace_until_exit(capture, session, &relay);

    capture_finish(capture);
    signal_relay_close(&relay);
    if (child_check_end(child, wait_status, &failure) < 0)
        complain(&failure);
    int command_status = child_exit_status(wait_status);
    int report_status = session_report(session);

    return command_status ? command_status : report_status;
}

static int run_command(char **command, const struct run_options *options)
{
    struct failure failure;
    struct child child;

    if (!command[0]) {
        fail(&failure, "no command to run; put one after '--', as in 'numatrace run -- ls'");
        return complain(&failure);
    }
    if (child_fork(&child, command, options->account, &failure) < 0)
        return complain(&failure);
    struct session *session = session_new(&options->report, &failure);
    struct capture *capture =
        session ? capture_open(&options->capture, session_sink(session), &failure) : NULL;
    int status = capture ? trace_child(&child, capture, session) : complain(&failure);

    child_abandon(&child);
    session_free(session);
    capture_close(capture);
    return status;
}

int run_main(int argc, char **argv)
{
    static const struct option_spec own_options[] = {
        {"user", .value_name = "NAME", .set = set_user, .help = "run COMMAND as this user"},
        {0},
    };
    struct run_options options = {0};
    const struct option_group groups[] = {
        {"Command", own_options, &options},
        rule_option_group(&options.report.rules),
        report_option_group(&options.report),
        recording_option_group(&options.report.recording, true),
        capture_option_group(&options.capture),
    };
    const struct syntax syntax = {
        .name = "run",
        .usage = "[options] -- COMMAND [ARGUMENT...]",
        .description = description,
        .epilogue = epilogue,
        .operands = OPERANDS_COMMAND,
        .groups = groups,
        .group_count = ARRAY_SIZE(groups),
    };
    int status;
    char **command = options_read(&syntax, argc, argv, &status);

    return command ? run_command(command, &options) : status;
}
