/* How the trace was made, and what it missed. */
#include <sys/param.h>

#include "event/decode.h"
#include "output/html/page.h"
#include "output/present.h"
#include "output/times.h"
#include "util/version.h"

#define NOTES_SHOWN 20

static void write_notes(const struct html_page *page, const char *title, char *const *notes,
                        size_t count)
{
    if (!count)
        return;
    html(page, "<h3>%s</h3><ul>", title);
    for (size_t i = 0; i < MIN(count, NOTES_SHOWN); i++)
        html(page, "<li>%s</li>\n", notes[i]);
    html(page, "</ul>");
    html_more(page, count - MIN(count, NOTES_SHOWN), "note");
}

static void write_circumstances(const struct html_page *page)
{
    const struct report *report = page->report;
    const struct host_event *host = report->circumstances.host;

    html(page, "<dl>");
    if (host)
        html(page, "<dt>Host</dt><dd>%s, Linux %s</dd>\n<dt>Command</dt><dd><code>%s</code></dd>\n",
             event_host_text(host, HOST_NAME), event_host_text(host, HOST_KERNEL),
             event_host_text(host, HOST_COMMAND));
    html_fact(page, "Time", phrase_period(report, report->resumed, report->duration).text);
    if (report->resumed)
        html(page, "<dt>File</dt><dd>begins %s into the trace</dd>\n",
             phrase_duration(report->resumed).text);
    vector_for_each (target, &report->circumstances.targets)
        html(page, "<dt>Target</dt><dd class=\"%s\">%s%s</dd>\n",
             target->state == TARGET_RUNNING ? "" : "bad", phrase_target(target).text,
             target->has_run ? "" : "; it did not run in this time");
    html(page, "</dl>");
}

static void write_present(const struct html_page *page)
{
    const struct report_present *now = &page->report->now;
    uint64_t unknown = now->bytes_by_verdict[VERDICT_UNKNOWN];

    html(page, "<p><b>Now:</b> the evidence is %scomplete.",
         present_is_certain(page->report) ? "" : "in");
    if (now->unverified_processes)
        html(page, " A scan has yet to read %s.",
             phrase_count(now->unverified_processes, "process").text);
    if (unknown)
        html(page, " %s cannot be judged.", format_bytes(unknown).text);
    html(page, "</p>\n");
}

void html_evidence(const struct html_page *page)
{
    const struct report *report = page->report;
    uint64_t unknown = report->bytes_by_verdict[VERDICT_UNKNOWN];

    html(page, "<section id=evidence><h2>Evidence</h2>");
    write_circumstances(page);
    if (report->is_ongoing)
        write_present(page);
    html(page, report->is_ongoing ? "<p><b>Since the start:</b> " : "<p>");
    html(page, "numatrace %s, ", NUMATRACE_VERSION);
    if (report->hooks == HOOKS_NONE)
        html(page, "one scan of resident pages");
    else
        html(page, "%s with %s hooks", phrase_duration(span_of(report)).text,
             hook_set_name(report->hooks));
    html(page, ": %s, %s.", phrase_count(report->lost_events, "lost event").text,
         phrase_count(report->divergences, "divergence").text);
    for (enum loss_kind kind = 0; kind < LOSS_KIND_END; kind++)
        if (report->lost_by_kind[kind])
            html(page, " %s.", phrase_loss(kind, report->lost_by_kind[kind]).text);
    if (unknown)
        html(page, " %s could not be judged.", format_bytes(unknown).text);
    vector_for_each (rule, &report->rules)
        if (rule->outcome == RULE_UNMATCHED)
            html(page, " The rule %s matched nothing.", rule->name);
    html(page, "</p>\n");
    write_notes(page, "Where the kernel and numatrace's engine disagreed",
                report->divergence_notes.items, report->divergence_notes.count);
    write_notes(page, "Not seen", report->gaps.items, report->gaps.count);
    html(page, "</section>\n");
}
