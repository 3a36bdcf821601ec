/* numatrace report: judges a recording. */
#include <errno.h>

#include "cli/commands.h"
#include "cli/progress.h"
#include "cli/session.h"
#include "cli/status.h"
#include "record/replay.h"

static const char description[] =
    "Gives the report for a recording that was made with -o, on any machine and\n"
    "without privilege. A FILE of - is standard input.";

static const char epilogue[] = STATUS_HELP "\n\n"
                                           "Examples:\n"
                                           "  numatrace report night.numatrace\n"
                                           "  numatrace report night.numatrace --expect-nodes 0-1";

static void take_note(void *session, const char *text, bool leaves_doubt)
{
    session_note_gap(session, text, leaves_doubt);
}

static int judge_replay(struct replay *replay, FILE *in, struct session *session)
{
    struct failure failure;

    if (session_open_outputs(session, "-", &failure) < 0)
        return complain(&failure);
    session_begin(session, replay_sites(replay));
    progress_begin("replaying", fileno(in));
    enum replay_end end = replay_run(
        replay, (struct replay_sink){session_sink(session), take_note, session}, &failure);
    int status = session_report(session);

    return end == REPLAY_DAMAGED ? complain(&failure) : status;
}

static int judge_stream(FILE *in, const char *name, const struct report_options *options)
{
    struct failure failure;
    struct session *session = session_new(options, &failure);
    struct replay *replay = session ? replay_open(in, name, &failure) : NULL;
    int status = replay ? judge_replay(replay, in, session) : complain(&failure);

    session_free(session);
    replay_close(replay);
    return status;
}

static int judge_file(char **operands, const struct report_options *options)
{
    struct failure failure;

    if (!operands[0] || operands[1]) {
        fail(&failure, "report takes one recording; name it, as in 'numatrace report FILE'");
        return complain(&failure);
    }
    if (strcmp(operands[0], "-") == 0)
        return judge_stream(stdin, "standard input", options);
    FILE *in = fopen(operands[0], "re");

    if (!in) {
        fail(&failure, "cannot read %.300s: %s; %s", operands[0], strerror(errno),
             errno == EACCES ? "a recording is private to its owner, so chown it or use sudo"
                             : "name a file made with -o");
        return complain(&failure);
    }
    int status = judge_stream(in, operands[0], options);

    fclose(in);
    return status;
}

int report_main(int argc, char **argv)
{
    struct report_options options = {0};
    const struct option_group groups[] = {
        rule_option_group(&options.rules),
        report_option_group(&options),
    };
    const struct syntax syntax = {
        .name = "report",
        .usage = "[options] FILE",
        .description = description,
        .epilogue = epilogue,
        .operands = OPERANDS_ANYWHERE,
        .groups = groups,
        .group_count = ARRAY_SIZE(groups),
    };
    int status;
    char **operands = options_read(&syntax, argc, argv, &status);

    return operands ? judge_file(operands, &options) : status;
}
