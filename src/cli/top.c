/* numatrace top: a live view in the terminal. */
#include "top/top.h"

#include "cli/commands.h"
#include "cli/rule_options.h"
#include "cli/scope_options.h"
#include "cli/shared_options.h"
#include "cli/status.h"
#include "host/privilege.h"
#include "live/live_trace.h"
#include "util/clock.h"
#include "util/parse_duration.h"

#define SHORTEST_INTERVAL (NANOSECONDS_PER_SECOND / 10)
#define LOCALITY_PERIOD (5 * NANOSECONDS_PER_SECOND)

static const char description[] =
    "Shows which nodes hold the memory of each process, what is misplaced, and why.\n"
    "Without a scope it traces every process. Press ? for the keys, q to quit.";

static const char epilogue[] = "Examples:\n"
                               "  numatrace top\n"
                               "  numatrace top -p 412 --expect-nodes 1";

static int set_interval(void *settings, const char *value, struct failure *failure)
{
    uint64_t *interval = settings;

    if (!parse_duration(value, interval) || *interval < SHORTEST_INTERVAL)
        return fail(failure, "give a time of at least 100ms, such as 2s");
    return 0;
}

static int top(struct live_trace_options options, uint64_t interval)
{
    struct failure failure;
    bool can_start =
        scope_check(&options.capture.scope, privilege_allows_tracing(), &failure) == 0 &&
        top_check_terminal(&failure) == 0;
    struct live_trace *trace = can_start ? live_trace_open(options, &failure) : NULL;
    bool shown = trace && privilege_drop(NEED_CALL_SITES, &failure) == 0 &&
                 live_trace_start(trace, &failure) == 0 &&
                 top_run(live_trace_feed(trace), interval, &failure) == 0;

    live_trace_close(trace);
    return shown ? STATUS_OK : complain(&failure);
}

int top_main(int argc, char **argv)
{
    static const struct option_spec own_options[] = {
        {"interval", .value_name = "TIME", .set = set_interval,
         .help = "between refreshes; 1s by default, and longer where\na refresh is costly"},
        {0},
    };
    struct capture_options capture = {0};
    struct given_rules rules = {0};
    uint64_t interval = NANOSECONDS_PER_SECOND;
    const struct option_group groups[] = {
        scope_option_group(&capture.scope, true),
        {"Display", own_options, &interval},
        rule_option_group(&rules),
        capture_option_group(&capture),
    };
    const struct syntax syntax = {
        .name = "top",
        .usage = "[" SCOPE_USAGE "] [options]",
        .description = description,
        .epilogue = epilogue,
        .operands = OPERANDS_NONE,
        .groups = groups,
        .group_count = ARRAY_SIZE(groups),
    };
    int status;

    if (!options_read(&syntax, argc, argv, &status))
        return status;
    return top((struct live_trace_options){capture, rules, LOCALITY_PERIOD, NULL}, interval);
}
