/* The head of the page: where it is from, the headline, and what else must not be missed. */
#include <sys/param.h>

#include "output/html/page.h"
#include "output/present.h"
#include "output/times.h"

#define RULES_NAMED 5

struct finding_counts {
    uint64_t findings[VERDICT_COUNT];
    uint64_t bytes[VERDICT_COUNT];
};

/* Cached libraries are only information, so their bytes go with the compliant ones. */
static struct finding_counts count_findings(const struct report *report)
{
    struct finding_counts counts = {0};

    memcpy(counts.bytes, report->bytes_by_verdict, sizeof(counts.bytes));
    vector_for_each (finding, &report->findings) {
        uint64_t bytes = MIN(finding->bytes, counts.bytes[finding->verdict]);

        if (!finding->is_information) {
            counts.findings[finding->verdict] += MAX(finding->count, 1);
            continue;
        }
        counts.bytes[finding->verdict] -= bytes;
        counts.bytes[VERDICT_COMPLIANT] += bytes;
    }
    return counts;
}

static void write_tally(const struct html_page *page)
{
    struct finding_counts counts = count_findings(page->report);

    html(page, "<p class=tally>");
    for (int verdict = VERDICT_COUNT - 1; verdict >= 0; verdict--) {
        uint64_t bytes = counts.bytes[verdict], count = counts.findings[verdict];

        if (!bytes && !count)
            continue;
        html(page, "<span><b class=\"badge %s\">%s</b> %s%s%s</span>", verdict_name(verdict),
             verdict_name(verdict), bytes ? format_bytes(bytes).text : "",
             bytes && count ? " in " : "", count ? phrase_count(count, "finding").text : "");
    }
    html(page, "</p>");
}

static void write_origin(const struct html_page *page)
{
    const struct report *report = page->report;
    const struct host_event *host = report->circumstances.host;

    html(page, "<p class=\"aside origin\"><span>numatrace");
    if (host)
        html(page, " on <b>%s</b></span> <span>Linux %s</span> <span>%s%s",
             event_host_text(host, HOST_NAME), event_host_text(host, HOST_KERNEL),
             report->is_ongoing ? "as of " : "",
             wall_clock_text(&report->circumstances.clock,
                             report->is_ongoing ? report->duration : report->resumed,
                             CLOCK_FOR_PEOPLE)
                 .text);
    html(page, "</span></p>");
}

static void write_rules_now(const struct html_page *page, enum rule_outcome outcome,
                            const char *label)
{
    size_t count = 0;

    vector_for_each (rule, &page->report->rules) {
        if (rule->now.outcome != outcome || ++count > RULES_NAMED)
            continue;
        if (count == 1)
            html(page, "<p><b>%s:</b> <a href=#rules>", label);
        html(page, "%s%s", count > 1 ? ", " : "", rule->name);
    }
    if (count)
        html(page, "</a>%s</p>",
             count > RULES_NAMED ? phrase(" and %zu more", count - RULES_NAMED).text : "");
}

void html_conclusion(const struct html_page *page, const struct headline *headline,
                     const char *recent_harm)
{
    const struct report *report = page->report;
    struct phrase idle = phrase_idle_targets(report);

    html(page, "<header class=%s>", verdict_name(headline->mood));
    write_origin(page);
    html(page, "<h1>%s</h1>", headline->lead.text);
    write_tally(page);
    if (*recent_harm)
        html(page, "<p><a class=bad href=#harm>%s</a></p>", recent_harm);
    if (*idle.text && !strstr(headline->lead.text, idle.text))
        html(page, "<p><b>Not running:</b> <a href=#evidence>%s</a></p>", idle.text);
    if (report->is_ongoing) {
        write_rules_now(page, RULE_FAILED, "Rules that fail now");
        write_rules_now(page, RULE_UNMATCHED, "Rules that match nothing now");
    }
    if (!report->complete)
        html(page, "<p><b>The evidence is incomplete.</b> <a href=#evidence>See why</a>.</p>");
    html_locality_answer(page);
    html(page, "</header>\n");
}
