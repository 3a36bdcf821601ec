#include "cli/session.h"

#include <errno.h>

#include "cli/destination.h"
#include "cli/status.h"
#include "output/event_lines.h"
#include "output/json_report.h"
#include "output/text_report.h"
#include "reconcile/analysis.h"

enum output {
    OUTPUT_EVENTS,
    OUTPUT_TEXT,
    OUTPUT_JSON,
    OUTPUT_COUNT,
};

struct session {
    struct report_options options;
    struct destination outputs[OUTPUT_COUNT];
    struct analysis *analysis;
    struct event_lines *event_lines; /* NULL without --events */
    struct site_source sites;
    bool begun;
    VECTOR(struct event *) held;
};

struct session *session_new(const struct report_options *options)
{
    struct session *session = xcalloc(1, sizeof(*session));

    session->options = *options;
    session->analysis = analysis_new();
    return session;
}

static void take_event(void *context, const struct event *event)
{
    struct session *session = context;

    if (!session->begun) {
        *vector_append(&session->held) = xmemdup(event, event->size);
        return;
    }
    /* The line comes first, while the analysis still knows where a moved page was. */
    if (session->event_lines && !session->outputs[OUTPUT_EVENTS].error)
        event_lines_write(session->event_lines, event);
    analysis_apply(session->analysis, event);
}

struct event_sink session_sink(struct session *session)
{
    return (struct event_sink){take_event, session};
}

int session_open_outputs(struct session *session, const char *text_path, struct failure *failure)
{
    const struct report_options *options = &session->options;
    struct destination *json = &session->outputs[OUTPUT_JSON];
    struct destination *events = &session->outputs[OUTPUT_EVENTS];

    if (destination_open(&session->outputs[OUTPUT_TEXT], text_path, failure) < 0 ||
        (options->json_path && destination_open(json, options->json_path, failure) < 0) ||
        (options->events && destination_open(events, options->events_path, failure) < 0))
        return -1;
    if (destination_same_file(json, events))
        return fail(failure, "--json and --events both name %.300s; give each its own file",
                    json->name);
    return 0;
}

static int node_of_page(void *analysis, uint32_t space, uint64_t page)
{
    return analysis_node_of(analysis, space, page);
}

static void drop_held(struct session *session)
{
    vector_for_each (event, &session->held)
        free(*event);
    vector_free(&session->held);
}

void session_begin(struct session *session, struct site_source sites)
{
    for (size_t i = 0; i < OUTPUT_COUNT; i++)
        destination_begin(&session->outputs[i]);
    if (session->options.events)
        session->event_lines =
            event_lines_new(session->outputs[OUTPUT_EVENTS].stream, sites,
                            (struct page_locator){node_of_page, session->analysis});
    session->sites = sites;
    session->begun = true;
    vector_for_each (event, &session->held)
        take_event(session, *event);
    drop_held(session);
}

void session_flush(struct session *session)
{
    if (session->event_lines)
        fflush(session->outputs[OUTPUT_EVENTS].stream);
}

static bool close_outputs(struct session *session)
{
    bool written = true;

    for (size_t i = 0; i < OUTPUT_COUNT; i++) {
        struct failure failure;

        if (destination_close(&session->outputs[i], &failure) == 0)
            continue;
        written = false;
        /* A reader such as head(1) has left on purpose. */
        if (session->outputs[i].error != EPIPE)
            complain(&failure);
    }
    return written;
}

int session_report(struct session *session)
{
    struct report report = {0};

    session_flush(session);
    analysis_report(session->analysis, session->sites, &report);
    text_report_write(&report, session->outputs[OUTPUT_TEXT].stream);
    if (session->options.json_path)
        json_report_write(&report, session->outputs[OUTPUT_JSON].stream);
    int status = status_of_report(&report, session->options.fail_on);

    report_free(&report);
    return close_outputs(session) ? status : STATUS_ERROR;
}

void session_free(struct session *session)
{
    close_outputs(session);
    drop_held(session);
    event_lines_free(session->event_lines);
    analysis_free(session->analysis);
    free(session);
}
