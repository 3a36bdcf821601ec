#include "output/live_feed.h"

#include <inttypes.h>

#include "event/call_text.h"
#include "output/event_context.h"
#include "output/phrases.h"
#include "output/text_layout.h"
#include "util/clock.h"
#include "util/units.h"

#define CALLS_PER_SECOND 20
#define FINDINGS_PER_REPORT 10
#define RECENT_SITES 256

struct sighting {
    uint64_t key;
    bool printed;
};

struct live_feed {
    FILE *out;
    struct site_source sites;
    struct event_context context;
    struct site_event recent_sites[RECENT_SITES]; /* by task */
    struct table sightings;                       /* the findings of the last report */
    uint64_t second;
    uint64_t calls_in_second;
    uint64_t loss_printed_in; /* the second plus one */
    bool has_printed;
};

struct live_feed *live_feed_new(FILE *out, struct site_source sites)
{
    struct live_feed *feed = xcalloc(1, sizeof(*feed));

    feed->out = out;
    feed->sites = sites;
    return feed;
}

static void print_line(struct live_feed *feed, uint64_t time, const char *label, const char *text)
{
    text_line(feed->out, "%10s  %-9s  %s", format_seconds(time).text, label, text);
    feed->has_printed = true;
}

static void end_second(struct live_feed *feed)
{
    if (feed->calls_in_second > CALLS_PER_SECOND)
        print_line(feed, (feed->second + 1) * NANOSECONDS_PER_SECOND, "call",
                   phrase("and %s in this second",
                          phrase_count(feed->calls_in_second - CALLS_PER_SECOND, "more call").text)
                       .text);
    feed->calls_in_second = 0;
}

static struct phrase caller_of(const struct live_feed *feed, const struct event *event)
{
    const struct known_task *known = event_context_task(&feed->context, event->task);
    struct report_task task = {.comm = "?"};

    if (known) {
        task = (struct report_task){.pid = known->pid, .tid = known->tid};
        memcpy(task.comm, known->comm, sizeof(task.comm));
    }
    return phrase_thread(&task);
}

static void print_call(struct live_feed *feed, const struct call_event *call, uint64_t time)
{
    struct site_event *recent = &feed->recent_sites[call->head.task % RECENT_SITES];
    uint32_t number = recent->head.task == call->head.task ? recent->site : 0;

    recent->site = 0;
    if ((call->call == CALL_GET_MEMPOLICY && call->result >= 0) ||
        ++feed->calls_in_second > CALLS_PER_SECOND)
        return;
    const struct call_site *site = feed->sites.look_up(feed->sites.context, number);
    struct phrase result = call->result < 0 ? phrase_error((int)-(uint64_t)call->result)
                                            : phrase("%" PRId64, (int64_t)call->result);
    char *arguments = call_arguments_text(call);
    char *text = xasprintf("%s  %s(%s) = %s%s%s", caller_of(feed, &call->head).text,
                           policy_call_name(call->call), arguments, result.text,
                           site ? "  from " : "", site ? phrase_site(site).text : "");

    print_line(feed, time, "call", text);
    free(text);
    free(arguments);
}

void live_feed_event(struct live_feed *feed, const struct event *event)
{
    const struct site_event *site = (const struct site_event *)event;

    /* Only names are needed, so the context is spared the mappings. */
    if (event->type == EVENT_MACHINE || event->type == EVENT_TASK || event->type == EVENT_FORK)
        event_context_learn(&feed->context, event);
    event_context_forget(&feed->context, event);
    uint64_t time = event->time > feed->context.origin ? event->time - feed->context.origin : 0;

    if (time / NANOSECONDS_PER_SECOND > feed->second) {
        end_second(feed);
        feed->second = time / NANOSECONDS_PER_SECOND;
    }
    if (event->type == EVENT_SITE && site->purpose == STACK_OF_CALL) {
        feed->recent_sites[event->task % RECENT_SITES] = *site;
    } else if (event->type == EVENT_CALL) {
        print_call(feed, (const struct call_event *)event, time);
    } else if (event->type == EVENT_LOSS && feed->loss_printed_in <= feed->second) {
        feed->loss_printed_in = feed->second + 1;
        print_line(feed, time, "loss", "events were lost; a scan will read the memory again");
    }
}

/* Neither the size nor the end is part of it: they grow as the program goes on. */
static uint64_t key_of(const struct report_finding *finding)
{
    const uint64_t parts[] = {finding->verdict,
                              finding->cause,
                              finding->process.pid,
                              finding->start,
                              finding->bytes ? 0 : finding->time,
                              finding->rule ? hash_bytes(finding->rule, strlen(finding->rule)) : 0};

    return hash_bytes(parts, sizeof(parts));
}

static void print_finding(struct live_feed *feed, const struct report_finding *finding)
{
    struct phrase amount = {""};

    if (finding->bytes)
        amount = phrase("%s on %s: ", format_bytes(finding->bytes).text,
                        phrase_nodes(&finding->bytes_by_node).text);
    char *text = xasprintf("%s  %s%s   (%s)", phrase_process(&finding->process).text, amount.text,
                           finding->message ? finding->message : "", cause_name(finding->cause));

    print_line(feed, finding->time, verdict_name(finding->verdict), text);
    free(text);
}

static void free_sightings(struct table *sightings)
{
    table_for_each (struct sighting, sighting, sightings)
        free(sighting);
    table_free(sightings);
}

bool live_feed_findings(struct live_feed *feed, const struct report *report)
{
    struct table before = feed->sightings;
    uint64_t news = 0;
    bool waiting = false;

    feed->sightings = (struct table){0};
    vector_for_each (finding, &report->findings) {
        struct sighting now = {.key = key_of(finding)};
        const struct sighting *earlier = table_find(&before, now.key, NULL, 0);

        if (finding->verdict == VERDICT_UNKNOWN || table_find(&feed->sightings, now.key, NULL, 0))
            continue;
        if (earlier && !earlier->printed && ++news <= FINDINGS_PER_REPORT)
            print_finding(feed, finding);
        now.printed = earlier;
        waiting |= !earlier;
        table_add(&feed->sightings, now.key, xmemdup(&now, sizeof(now)));
    }
    free_sightings(&before);
    if (news > FINDINGS_PER_REPORT)
        print_line(
            feed, report->duration, "",
            phrase("and %s", phrase_count(news - FINDINGS_PER_REPORT, "more finding").text).text);
    return waiting;
}

void live_feed_end(struct live_feed *feed)
{
    end_second(feed);
    if (feed->has_printed)
        fputc('\n', feed->out);
}

void live_feed_free(struct live_feed *feed)
{
    if (!feed)
        return;
    event_context_free(&feed->context);
    free_sightings(&feed->sightings);
    free(feed);
}
