/* numatrace serve: metrics for Prometheus, and the reports, over HTTP. */
#include <signal.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/rule_options.h"
#include "cli/scope_options.h"
#include "cli/shared_options.h"
#include "cli/status.h"
#include "host/privilege.h"
#include "live/live_trace.h"
#include "serve/server.h"
#include "util/clock.h"

#define DEFAULT_MAX_SERIES 2000
#define GREATEST_MAX_SERIES 1000000
#define LOCALITY_PERIOD (30 * NANOSECONDS_PER_SECOND)

static const char description[] =
    "Traces until it is stopped, and serves /metrics for Prometheus, /healthz,\n"
    "/report.json and the HTML report at /. Without a scope it traces every\n"
    "process. SIGHUP reloads the rules.";

static const char epilogue[] = "Examples:\n"
                               "  numatrace serve\n"
                               "  numatrace serve --listen 0.0.0.0:9947 --rules rules.yaml";

struct serve_options {
    union socket_address address;
    struct server_options server;
    struct capture_options capture;
    struct rule_options rules;
};

struct reloading {
    struct live_trace *trace;
    const char *path;
};

static int set_listen(void *settings, const char *value, struct failure *failure)
{
    return socket_address_parse(value, &((struct serve_options *)settings)->address, failure);
}

static int set_expose_reports(void *settings, const char *value, struct failure *failure)
{
    (void)value;
    (void)failure;
    ((struct serve_options *)settings)->server.expose_reports = true;
    return 0;
}

static int set_max_series(void *settings, const char *value, struct failure *failure)
{
    char *end;
    long count = strtol(value, &end, 10);

    if (*end || count < 1 || count > GREATEST_MAX_SERIES)
        return fail(failure, "give a whole number from 1 to %d", GREATEST_MAX_SERIES);
    ((struct serve_options *)settings)->server.max_series = count;
    return 0;
}

static bool reload_rules(void *context)
{
    const struct reloading *reloading = context;
    struct failure failure, line;
    bool loaded = !reloading->path || live_trace_load_rules(reloading->trace, &failure) == 0;

    if (!reloading->path)
        fail(&line, "there is no --rules file to reload");
    else if (loaded)
        fail(&line, "reloaded the rules in %.300s", reloading->path);
    else
        fail(&line, "the old rules stay in force: %.470s", failure.text);
    complain(&line);
    return loaded;
}

static int serve(const struct serve_options *options)
{
    struct server_options server = options->server;
    struct live_trace_options traced = {options->capture, options->rules.path,
                                        options->rules.expected_nodes, LOCALITY_PERIOD};
    struct failure failure;

    /* Attaching takes a while, and an early request to reload must not end it. */
    signal(SIGHUP, SIG_IGN);
    if (scope_check(&options->capture.scope, privilege_allows_tracing(), &failure) < 0 ||
        listener_open(&server.listener, options->address, &failure) < 0)
        return complain(&failure);
    struct live_trace *trace = live_trace_open(traced, &failure);

    server.reload = reload_rules;
    server.context = &(struct reloading){trace, options->rules.path};
    bool served = trace && privilege_drop(NEED_CALL_SITES, &failure) == 0 &&
                  live_trace_start(trace, &failure) == 0 &&
                  server_run(&server, live_trace_feed(trace), &failure) == 0;

    close(server.listener.fd);
    live_trace_close(trace);
    return served ? STATUS_OK : complain(&failure);
}

int serve_main(int argc, char **argv)
{
    static const struct option_spec own_options[] = {
        {"listen", .value_name = "ADDRESS", .set = set_listen,
         .help = "an IP address and port; " DEFAULT_LISTEN_ADDRESS " by default"},
        {"expose-reports", .set = set_expose_reports,
         .help = "serve / and /report.json beyond loopback too; they\n"
                 "show addresses and paths to anyone who connects"},
        {"max-series", .value_name = "N", .set = set_max_series,
         .help = "series for workloads, and for migration routes,\n"
                 "before the rest are summed; 2000 by default"},
        {0},
    };
    struct serve_options options = {.server.max_series = DEFAULT_MAX_SERIES};
    const struct option_group groups[] = {
        scope_option_group(&options.capture.scope, true),
        {"Server", own_options, &options},
        rule_option_group(&options.rules),
        capture_option_group(&options.capture),
    };
    const struct syntax syntax = {
        .name = "serve",
        .usage = "[" SCOPE_USAGE "] [options]",
        .description = description,
        .epilogue = epilogue,
        .operands = OPERANDS_NONE,
        .groups = groups,
        .group_count = ARRAY_SIZE(groups),
    };
    struct failure failure;
    int status;

    if (set_listen(&options, DEFAULT_LISTEN_ADDRESS, &failure) < 0)
        return complain(&failure);
    return options_read(&syntax, argc, argv, &status) ? serve(&options) : status;
}
