#include "output/text/live_lines.h"

#include <inttypes.h>

#include "event/call_text.h"
#include "event/targets.h"
#include "output/entries.h"
#include "output/event_context.h"
#include "output/phrases.h"
#include "output/text/layout.h"
#include "util/clock.h"
#include "util/units.h"

#define CALLS_PER_SECOND 20
#define FINDINGS_PER_REPORT 10
#define RECENT_SITES 256
#define LINE "%12s  %-9s  %s"

struct shown_finding {
    uint64_t key;
    bool printed;
};

struct live_lines {
    FILE *out;
    struct site_source sites;
    struct event_context context;
    struct site_event recent_sites[RECENT_SITES]; /* by task */
    struct table shown_findings;                  /* the entries of the last report */
    uint64_t second;
    uint64_t calls_in_second;
    uint64_t loss_printed_in; /* the second plus one */
    struct target_news targets;
    struct short_text date; /* of the last line */
    bool has_printed;
};

struct live_lines *live_lines_new(FILE *out, struct site_source sites)
{
    struct live_lines *lines = xcalloc(1, sizeof(*lines));

    lines->out = out;
    lines->sites = sites;
    return lines;
}

static void print_line(struct live_lines *lines, uint64_t time, const char *label, const char *text)
{
    const wall_clock *clock = &lines->context.clock;
    struct short_text date = wall_clock_text(clock, time, CLOCK_DATE);
    struct short_text moment =
        clock->count ? wall_clock_text(clock, time, CLOCK_TIME_OF_DAY) : format_seconds(time);

    if (strcmp(date.text, lines->date.text) != 0)
        text_line(lines->out, LINE, moment.text, "date", date.text);
    text_line(lines->out, LINE, moment.text, label, text);
    lines->date = date;
    lines->has_printed = true;
}

static void end_second(struct live_lines *lines)
{
    if (lines->calls_in_second > CALLS_PER_SECOND)
        print_line(lines, (lines->second + 1) * NANOSECONDS_PER_SECOND, "call",
                   phrase("and %s in this second",
                          phrase_count(lines->calls_in_second - CALLS_PER_SECOND, "more call").text)
                       .text);
    lines->calls_in_second = 0;
}

static struct phrase caller_of(const struct live_lines *lines, const struct event *event)
{
    const struct known_task *known = event_context_task(&lines->context, event->task);
    struct report_task task = {.comm = "?"};

    if (known) {
        task = (struct report_task){.pid = known->pid, .tid = known->tid};
        memcpy(task.comm, known->comm, sizeof(task.comm));
    }
    return phrase_thread(&task);
}

static void print_call(struct live_lines *lines, const struct call_event *call, uint64_t time)
{
    struct site_event *recent = &lines->recent_sites[call->head.task % RECENT_SITES];
    uint32_t number = recent->head.task == call->head.task ? recent->site : 0;

    recent->site = 0;
    if ((call->call == CALL_GET_MEMPOLICY && call->result >= 0) ||
        ++lines->calls_in_second > CALLS_PER_SECOND)
        return;
    const struct call_site *site = lines->sites.look_up(lines->sites.context, number);
    struct phrase result = call->result < 0 ? phrase_error((int)-(uint64_t)call->result)
                                            : phrase("%" PRId64, (int64_t)call->result);
    char *arguments = call_arguments_text(call);
    char *text = xasprintf("%s  %s(%s) = %s%s%s", caller_of(lines, &call->head).text,
                           policy_call_name(call->call), arguments, result.text,
                           site ? "  from " : "", site ? phrase_site(site).text : "");

    print_line(lines, time, "call", text);
    free(text);
    free(arguments);
}

static void print_target(struct live_lines *lines, const struct target_event *target, uint64_t time)
{
    if (!target_news_take(&lines->targets, target))
        return;
    char *text = target_event_text(target);

    print_line(lines, time, "target", text);
    free(text);
}

void live_lines_event(struct live_lines *lines, const struct event *event)
{
    const struct site_event *site = (const struct site_event *)event;

    /* Only names and the clock are needed, so the context is spared the mappings. */
    if (event->type == EVENT_MACHINE || event->type == EVENT_HOST || event->type == EVENT_TASK ||
        event->type == EVENT_FORK)
        event_context_learn(&lines->context, event);
    event_context_forget(&lines->context, event);
    uint64_t time = event_context_time(&lines->context, event);

    if (time / NANOSECONDS_PER_SECOND > lines->second) {
        end_second(lines);
        lines->second = time / NANOSECONDS_PER_SECOND;
    }
    if (event->type == EVENT_SITE && site->purpose == STACK_OF_CALL) {
        lines->recent_sites[event->task % RECENT_SITES] = *site;
    } else if (event->type == EVENT_CALL) {
        print_call(lines, (const struct call_event *)event, time);
    } else if (event->type == EVENT_TARGET) {
        print_target(lines, (const struct target_event *)event, time);
    } else if (event->type == EVENT_LOSS && lines->loss_printed_in <= lines->second) {
        lines->loss_printed_in = lines->second + 1;
        print_line(lines, time, "loss", "events were lost; a scan will read the memory again");
    }
}

static void print_entry(struct live_lines *lines, const struct finding_entry *entry)
{
    const struct report_finding *finding = entry->largest;
    struct phrase amount = {""};

    if (entry->bytes)
        amount = phrase("%s on %s: ", format_bytes(entry->bytes).text,
                        phrase_nodes(&entry->bytes_by_node).text);
    char *text = xasprintf("%s  %s%s   (%s)", phrase_process(&finding->process).text, amount.text,
                           finding->message ? finding->message : "", cause_name(finding->cause));

    print_line(lines, finding->time, verdict_name(finding->verdict), text);
    free(text);
}

static void free_shown(struct table *shown_findings)
{
    table_for_each (struct shown_finding, shown, shown_findings)
        free(shown);
    table_free(shown_findings);
}

bool live_lines_findings(struct live_lines *lines, const struct report *report)
{
    struct table before = lines->shown_findings;
    uint64_t news = 0;
    bool waiting = false;
    entry_list entries = entries_of(report, ENTRIES_BY_OCCASION);

    lines->shown_findings = (struct table){0};
    vector_for_each (entry, &entries) {
        struct shown_finding now = {.key = entry->key};
        const struct shown_finding *earlier = table_find(&before, now.key, NULL, 0);

        if (entry->largest->verdict == VERDICT_UNKNOWN || entry->largest->is_information)
            continue;
        if (earlier && !earlier->printed && ++news <= FINDINGS_PER_REPORT)
            print_entry(lines, entry);
        now.printed = earlier;
        waiting |= !earlier;
        table_add(&lines->shown_findings, now.key, xmemdup(&now, sizeof(now)));
    }
    free_shown(&before);
    entries_free(&entries);
    if (news > FINDINGS_PER_REPORT)
        print_line(
            lines, report->duration, "",
            phrase("and %s", phrase_count(news - FINDINGS_PER_REPORT, "more finding").text).text);
    return waiting;
}

void live_lines_end(struct live_lines *lines)
{
    end_second(lines);
    if (lines->has_printed)
        fputc('\n', lines->out);
}

void live_lines_free(struct live_lines *lines)
{
    if (!lines)
        return;
    event_context_free(&lines->context);
    free_shown(&lines->shown_findings);
    free(lines);
}
