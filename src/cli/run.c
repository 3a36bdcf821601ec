/* numatrace run: traces a command and its descendants. */
#include <poll.h>
#include <sys/param.h>

#include "cli/child.h"
#include "cli/commands.h"
#include "cli/descriptors.h"
#include "cli/session.h"
#include "cli/signal_relay.h"
#include "cli/status.h"

static const char description[] =
    "Runs COMMAND, traces it and its descendants until it exits, and reports on\n"
    "standard error which node their pages are on and whether that obeys policy.";

static const char epilogue[] =
    "Exit status: the command's, if that is not 0. Otherwise 1 for a finding at or\n"
    "above --fail-on, 2 for an error, 3 if --fail-on found nothing but the evidence\n"
    "is incomplete, and else 0.\n\n"
    "Examples:\n"
    "  numatrace run -- numactl --interleave=all memhog 64m\n"
    "  numatrace run --fail-on violation --json report.json -- ./server --self-test";

/* Returns the status from waitpid(). */
static int trace_until_exit(struct capture *capture, struct session *session,
                            struct signal_relay *relay)
{
    struct pollfd sources[] = {
        {.fd = relay->fd, .events = POLLIN},
        {.fd = capture_fd(capture), .events = POLLIN},
    };
    int wait_status;

    /* Eager at first, so that a short program's files are opened before anything deletes them. */
    for (int patience = 0; !signal_relay_step(relay, &wait_status);
         patience = MIN(patience + 1, CAPTURE_POLL_MS)) {
        capture_drain(capture);
        session_flush(session);
        poll(sources, ARRAY_SIZE(sources), patience);
    }
    return wait_status;
}

static int trace_child(struct child *child, struct capture *capture, struct session *session)
{
    struct signal_relay relay;
    struct failure failure;

    if (capture_follow(capture, child->pid, &failure) < 0 ||
        session_open_outputs(session, NULL, &failure) < 0)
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
    int wait_status = trace_until_exit(capture, session, &relay);

    capture_finish(capture);
    signal_relay_close(&relay);
    int command_status = child_exit_status(child, wait_status);
    int report_status = session_report(session);

    return command_status ? command_status : report_status;
}

static int run_command(char **command, const struct capture_options *capture_options,
                       const struct report_options *report_options)
{
    struct failure failure;
    struct child child;

    if (!command[0]) {
        fail(&failure, "no command to run; put one after '--', as in 'numatrace run -- ls'");
        return complain(&failure);
    }
    if (child_fork(&child, command, &failure) < 0)
        return complain(&failure);
    struct session *session = session_new(report_options);
    struct capture *capture = capture_open(capture_options, session_sink(session), &failure);
    int status = capture ? trace_child(&child, capture, session) : complain(&failure);

    child_abandon(&child);
    if (capture)
        capture_close(capture);
    session_free(session);
    return status;
}

int run_main(int argc, char **argv)
{
    struct report_options report_options = {0};
    struct capture_options capture_options = {0};
    const struct option_group groups[] = {
        report_option_group(&report_options),
        capture_option_group(&capture_options),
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

    return command ? run_command(command, &capture_options, &report_options) : status;
}
