#include "cli/session.h"

#include <signal.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "analysis/intake.h"
#include "cli/destination.h"
#include "cli/progress.h"
#include "cli/recording_file.h"
#include "cli/status.h"
#include "host/privilege.h"
#include "host/terminal.h"
#include "locality/limits.h"
#include "output/html/report.h"
#include "output/json/event_lines.h"
#include "output/json/report.h"
#include "output/text/layout.h"
#include "output/text/live_lines.h"
#include "output/text/report.h"
#include "util/clock.h"

#define LEAST_REVIEW_INTERVAL (NANOSECONDS_PER_SECOND / 4)
/* Looking for new findings takes at most one part in this many of the time. */
#define REVIEW_SHARE 50

enum output {
    OUTPUT_EVENTS,
    OUTPUT_TEXT,
    OUTPUT_JSON,
    OUTPUT_HTML,
    OUTPUT_COUNT,
};

struct session {
    struct report_options options;
    struct destination outputs[OUTPUT_COUNT];
    struct recording_file recording;
    struct rules *rules;
    struct analysis *analysis;
    struct intake intake;
    struct event_lines *event_lines; /* NULL without --events */
    struct live_lines *feed;         /* NULL unless it is live */
    struct site_source sites;
    VECTOR(char *) gaps;
    bool in_doubt;
    bool review_wanted;
    uint64_t next_review;
};

static void read_event(void *context, const struct event *event)
{
    struct session *session = context;

    recording_file_add(&session->recording, event);
    if (session->event_lines && !session->outputs[OUTPUT_EVENTS].error)
        event_lines_write(session->event_lines, event);
    if (session->feed)
        live_lines_event(session->feed, event);
    progress_count_event();
    session->review_wanted |= event->type != EVENT_SAMPLE && event->type != EVENT_CPU_TIME &&
                              event->type != EVENT_NODE_MEMORY;
}

struct session *session_new(const struct report_options *options, struct failure *failure)
{
    struct rules *rules;

    if (rules_load_given(&options->rules, &rules, failure) < 0)
        return NULL;
    struct session *session = xcalloc(1, sizeof(*session));

    session->rules = rules;
    session->options = *options;
    session->analysis = analysis_new();
    session->intake =
        (struct intake){.analysis = session->analysis, .reader = {read_event, session}};
    analysis_use_rules(session->analysis, rules);
    return session;
}

struct event_sink session_sink(struct session *session)
{
    return intake_sink(&session->intake);
}

static bool are_one_file(const char *path, const char *other_path)
{
    struct stat file, other;

    return other_path && stat(path, &file) == 0 && stat(other_path, &other) == 0 &&
           S_ISREG(file.st_mode) && file.st_dev == other.st_dev && file.st_ino == other.st_ino;
}

static int open_output(struct session *session, enum output output, const char *path,
                       struct failure *failure)
{
    static const char *const options[OUTPUT_COUNT] = {
        [OUTPUT_EVENTS] = "--events", [OUTPUT_JSON] = "--json", [OUTPUT_HTML] = "--html"};
    struct destination *destination = &session->outputs[output];

    if (path && are_one_file(path, session->options.rules.path))
        return fail(failure, "%s would destroy the rules in %.300s; name another file",
                    options[output], path);
    if (destination_open(destination, path, failure) < 0)
        return -1;
    for (enum output other = 0; other < OUTPUT_COUNT; other++)
        if (other != output && destination_same_file(destination, &session->outputs[other]))
            return fail(failure, "%s and %s both name %.300s; give each its own file",
                        options[other], options[output], path);
    return 0;
}

static bool has_standard_output(const struct session *session)
{
    for (size_t i = 0; i < OUTPUT_COUNT; i++)
        if (session->outputs[i].is_standard_output)
            return true;
    return false;
}

int session_open_outputs(struct session *session, const char *text_path, struct failure *failure)
{
    const struct report_options *options = &session->options;

    /* A write that fails is reported, and costs the other outputs nothing. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    if (recording_file_open(&session->recording, &options->recording, failure) < 0 ||
        (options->json_path &&
         open_output(session, OUTPUT_JSON, options->json_path, failure) < 0) ||
        (options->html_path &&
         open_output(session, OUTPUT_HTML, options->html_path, failure) < 0) ||
        (options->events && open_output(session, OUTPUT_EVENTS, options->events_path, failure) < 0))
        return -1;
    return destination_open(&session->outputs[OUTPUT_TEXT],
                            has_standard_output(session) ? NULL : text_path, failure);
}

static int node_of_page(void *analysis, uint32_t space, uint64_t page, uint64_t *end)
{
    return analysis_node_of(analysis, space, page, end);
}

void session_forget_events(struct session *session)
{
    intake_drop_held(&session->intake);
}

void session_begin(struct session *session, struct site_source sites)
{
    for (size_t i = 0; i < OUTPUT_COUNT; i++)
        destination_begin(&session->outputs[i]);
    if (session->options.events)
        session->event_lines =
            event_lines_new(session->outputs[OUTPUT_EVENTS].stream, sites,
                            (struct page_locator){node_of_page, session->analysis});
    if (session->options.live)
        session->feed = live_lines_new(session->outputs[OUTPUT_TEXT].stream, sites);
    session->sites = sites;
    recording_file_begin(&session->recording, session->analysis, sites);
    intake_open(&session->intake);
    session_flush(session);
}

void session_note_gap(struct session *session, const char *text, bool leaves_doubt)
{
    if (session->recording.recorder)
        recorder_add_note(session->recording.recorder, text, leaves_doubt);
    *vector_append(&session->gaps) = xstrdup(text);
    session->in_doubt |= leaves_doubt;
}

void session_flush(struct session *session)
{
    recording_file_flush(&session->recording);
    if (session->event_lines)
        fflush(session->outputs[OUTPUT_EVENTS].stream);
}

unsigned session_needs(const struct session *session)
{
    return NEED_CALL_SITES | recording_file_needs(&session->recording);
}

bool session_is_streaming(const struct session *session)
{
    return session->options.recording.path || session->event_lines;
}

void session_show_findings(struct session *session)
{
    uint64_t began = monotonic_time();
    struct report report;

    if (!session->review_wanted || began < session->next_review)
        return;
    analysis_report_policy(session->analysis, session->sites, &report);
    uint64_t cost = monotonic_time() - began;

    session->review_wanted = live_lines_findings(session->feed, &report);
    session->next_review = began + MAX(cost * REVIEW_SHARE, LEAST_REVIEW_INTERVAL);
    report_free(&report);
}

bool session_has_no_reader(const struct session *session)
{
    for (size_t i = 0; i < OUTPUT_COUNT; i++)
        if (session->outputs[i].stream && !session->outputs[i].error)
            return false;
    return !session->recording.series && !recording_file_works(&session->recording);
}

static bool close_outputs(struct session *session)
{
    bool written = recording_file_close(&session->recording);

    for (size_t i = 0; i < OUTPUT_COUNT; i++) {
        struct failure failure;

        if (destination_close(&session->outputs[i], &failure) == 0)
            continue;
        written = false;
        complain(&failure);
    }
    return written;
}

int session_report(struct session *session)
{
    struct report report = {0};

    /* First, so that it is whole whatever becomes of the reports. */
    recording_file_close(&session->recording);
    session_flush(session);
    if (session->feed)
        live_lines_end(session->feed);
    analysis_report(session->analysis, session->sites, &report);
    for (size_t i = 0; i < session->gaps.count; i++)
        *vector_insert(&report.gaps, i) = xstrdup(session->gaps.items[i]);
    report.complete &= !session->in_doubt;
    if (session->options.limits_remote)
        report.locality.limit = limit_judge(&report.locality, &report.locality.usage,
                                            session->options.max_remote_percent / 100);
    progress_end();
    text_use_colour(terminal_wants_colour(session->outputs[OUTPUT_TEXT].fd));
    text_report_write(&report, session->outputs[OUTPUT_TEXT].stream);
    if (session->options.json_path)
        json_report_write(&report, session->outputs[OUTPUT_JSON].stream);
    if (session->options.html_path)
        html_report_write(&report, session->outputs[OUTPUT_HTML].stream);
    int status = status_of_report(&report, session->options.fail_on);

    report_free(&report);
    return close_outputs(session) ? status : STATUS_ERROR;
}

void session_free(struct session *session)
{
    if (!session)
        return;
    close_outputs(session);
    session_forget_events(session);
    vector_for_each (gap, &session->gaps)
        free(*gap);
    vector_free(&session->gaps);
    event_lines_free(session->event_lines);
    live_lines_free(session->feed);
    analysis_free(session->analysis);
    if (session->rules)
        rules_free(session->rules);
    free(session);
}
