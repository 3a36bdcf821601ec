/* numatrace serve: metrics for Prometheus, and the reports, over HTTP. */
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/recording_file.h"
#include "cli/rule_options.h"
#include "cli/scope_options.h"
#include "cli/shared_options.h"
#include "cli/status.h"
#include "event/targets.h"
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
    "process. SIGHUP reloads the rules. A recording of it always rotates.";

static const char epilogue[] =
    "Examples:\n"
    "  numatrace serve\n"
    "  numatrace serve --listen :9947 --rules rules.yaml\n"
    "  numatrace serve --cgroup system.slice/db.service -o /var/log/numatrace/db";

struct serve_options {
    union socket_address address;
    struct server_options server;
    struct capture_options capture;
    struct given_rules rules;
    struct recording_options recording;
};

struct service {
    const char *rules_path;
    struct live_trace *trace;
    struct recording_file recording;
    /* Scripts take the first line for the address, so these wait until it is out. */
    VECTOR(char *) news;
    atomic_bool is_serving;
    struct target_news targets;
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
    const struct service *service = context;
    struct failure failure, line;
    bool loaded = !service->rules_path || live_trace_load_rules(service->trace, &failure) == 0;

    if (!service->rules_path)
        fail(&line, "there is no --rules file to reload");
    else if (loaded)
        fail(&line, "reloaded the rules in %.300s", service->rules_path);
    else
        fail(&line, "the old rules stay in force: %.470s", failure.text);
    complain(&line);
    return loaded;
}

static void note_serving(void *context)
{
    ((struct service *)context)->is_serving = true;
}

static void begin_recording(void *context, const struct analysis *analysis,
                            struct site_source sites)
{
    recording_file_begin(&((struct service *)context)->recording, analysis, sites);
}

static void take_event(void *context, const struct event *event)
{
    struct service *service = context;
    const struct target_event *target = (const struct target_event *)event;

    recording_file_add(&service->recording, event);
    /* The end of a pid is told when the last one ends the server. */
    if (event->type == EVENT_TARGET && target->kind != TARGET_PIDS &&
        target_news_take(&service->targets, target))
        *vector_append(&service->news) = target_event_text(target);
}

static void tell_news(struct service *service)
{
    vector_for_each (text, &service->news) {
        struct failure line;

        fail(&line, "%.500s", *text);
        complain(&line);
        free(*text);
    }
    vector_free(&service->news);
}

static enum recording_state end_round(void *context)
{
    struct service *service = context;

    if (service->is_serving)
        tell_news(service);
    recording_file_flush(&service->recording);
    if (!service->recording.series)
        return RECORDING_NOT_WANTED;
    return recording_file_works(&service->recording) ? RECORDING_WORKS : RECORDING_FAILS;
}

static int trace_and_serve(const struct serve_options *options, struct service *service,
                           struct server_options server, struct failure *failure)
{
    const struct live_observer observer = {begin_recording, take_event, end_round, service};
    struct live_trace_options traced = {options->capture, options->rules, LOCALITY_PERIOD,
                                        &observer};
    unsigned needs = NEED_CALL_SITES | recording_file_needs(&service->recording);

    server.reload = reload_rules;
    server.started = note_serving;
    server.context = service;
    service->trace = live_trace_open(traced, failure);
    if (!service->trace || privilege_drop(needs, failure) < 0 ||
        live_trace_start(service->trace, failure) < 0)
        return -1;
    struct feed feed = live_trace_feed(service->trace);
    int result = server_run(&server, feed, failure);

    live_trace_stop(service->trace, options->recording.path);
    tell_news(service);
    if (live_trace_is_worn_out(service->trace))
        return fail(failure,
                    "two billion processes have used up its serial numbers; start it again");
    if (feed.has_ended(feed.context))
        fputs("numatrace: the traced processes have exited\n", stderr);
    return result;
}

static int serve(const struct serve_options *options)
{
    struct service service = {.rules_path = options->rules.path};
    struct recording_options recording = options->recording;
    struct server_options server = options->server;
    struct failure failure;

    /* Attaching takes a while, and an early request to reload must not end it. */
    signal(SIGHUP, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    recording.rotates |= recording.path != NULL;
    if (scope_check(&options->capture.scope, privilege_allows_tracing(), &failure) < 0 ||
        listener_open(&server.listener, options->address, &failure) < 0)
        return complain(&failure);
    bool served = recording_file_open(&service.recording, &recording, &failure) == 0 &&
                  trace_and_serve(options, &service, server, &failure) == 0;

    close(server.listener.fd);
    recording_file_close(&service.recording);
    live_trace_close(service.trace);
    return served ? STATUS_OK : complain(&failure);
}

int serve_main(int argc, char **argv)
{
    static const struct option_spec own_options[] = {
        {"listen", .value_name = "ADDRESS", .set = set_listen,
         .help = "an IP address and port, or :PORT for every\ninterface; " DEFAULT_LISTEN_ADDRESS
                 " by default"},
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
        recording_option_group(&options.recording, true),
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
