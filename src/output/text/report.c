#include "output/text/report.h"

#include "event/decode.h"
#include "output/headline.h"
#include "output/present.h"
#include "output/text/layout.h"
#include "output/text/sections.h"
#include "output/times.h"
#include "util/units.h"

#define NOTES_SHOWN 10

static void write_incompleteness(const struct report *report, FILE *out)
{
    uint64_t unknown = report->bytes_by_verdict[VERDICT_UNKNOWN];
    uint64_t unmatched = 0;
    struct phrase why = {""};

    vector_for_each (rule, &report->rules)
        unmatched += rule->outcome == RULE_UNMATCHED;
    if (report->lost_events)
        why = phrase(": %s lost", phrase_count(report->lost_events, "event").text);
    if (unknown)
        why = phrase("%s%s %s could not be judged", why.text, *why.text ? "," : ":",
                     format_bytes(unknown).text);
    if (unmatched)
        why = phrase("%s%s %s matched nothing", why.text, *why.text ? "," : ":",
                     phrase_count(unmatched, "rule").text);
    text_line(out, "The evidence is incomplete%s%s", why.text,
              !*why.text && report->gaps.count ? "; the end of this report says what was not seen"
                                               : "");
    for (enum loss_kind kind = 0; kind < LOSS_KIND_END; kind++)
        if (report->lost_by_kind[kind])
            text_line(out, "  %s", phrase_loss(kind, report->lost_by_kind[kind]).text);
}

static void write_idle_targets(const struct report *report, FILE *out)
{
    size_t count = 0;

    vector_for_each (target, &report->circumstances.targets)
        if (target->state != TARGET_RUNNING && ++count <= NOTES_SHOWN)
            text_line(out, "%s: %s", target->has_run ? "No longer running" : "Did not run",
                      phrase_target(target).text);
    text_more(out, count > NOTES_SHOWN ? count - NOTES_SHOWN : 0, "target");
}

static void write_circumstances(const struct report *report, FILE *out)
{
    const struct host_event *host = report->circumstances.host;

    if (host) {
        text_line(out, "Host     %s, Linux %s", event_host_text(host, HOST_NAME),
                  event_host_text(host, HOST_KERNEL));
        text_line(out, "Command  %s", event_host_text(host, HOST_COMMAND));
        text_line(out, "Time     %s",
                  phrase_period(report, report->resumed, report->duration).text);
    }
    if (report->resumed)
        text_line(out, "File     begins %s into the trace", phrase_duration(report->resumed).text);
}

static void write_notes(char *const *notes, size_t count, uint64_t total, const char *noun,
                        FILE *out)
{
    size_t shown = count < NOTES_SHOWN ? count : NOTES_SHOWN;

    for (size_t i = 0; i < shown; i++)
        text_line(out, "  %s", notes[i]);
    text_more(out, shown && total > shown ? total - shown : 0, noun);
}

static void write_coverage(const struct report *report, FILE *out)
{
    if (report->divergences) {
        text_section(out, "Divergences (the kernel and numatrace's engine disagreed; the program "
                          "is not at fault)");
        write_notes(report->divergence_notes.items, report->divergence_notes.count,
                    report->divergences, "divergence", out);
    }
    if (report->gaps.count) {
        text_section(out, "Not seen by this trace");
        write_notes(report->gaps.items, report->gaps.count, report->gaps.count, "gap", out);
    }
    fputc('\n', out);
    write_circumstances(report, out);
    if (report->hooks == HOOKS_NONE)
        text_line(out, "Read from /proc in %s", phrase_duration(span_of(report)).text);
    else
        text_line(out, "Traced for %s with %s hooks: %s, %s", phrase_duration(span_of(report)).text,
                  hook_set_name(report->hooks),
                  phrase_count(report->lost_events, "lost event").text,
                  phrase_count(report->divergences, "divergence").text);
}

void text_report_write(const struct report *report, FILE *out)
{
    struct headline headline = headline_of(report);
    bool policy_comes_first = headline.mood >= VERDICT_FALLBACK;

    text_verdict_line(out, headline.mood, "%s%s", headline.lead.text, headline.rest.text);
    if (!report->complete)
        write_incompleteness(report, out);
    write_idle_targets(report, out);
    text_locality_answer(report, out);
    if (policy_comes_first)
        text_findings(report, out);
    text_locality_findings(report, out);
    if (!policy_comes_first)
        text_findings(report, out);
    text_rules(report, out);
    text_nodes(report, out);
    text_memory_use(report, out);
    text_regions(report, out);
    text_files(report, out);
    text_migrations(report, out);
    text_bounces(report, out);
    text_threads(report, out);
    text_calls(report, out);
    write_coverage(report, out);
}
