#include "output/html/report.h"

#include <sys/param.h>

#include "output/html/page.h"
#include "output/present.h"

__asm__(".pushsection .rodata\n"
        ".globl html_style_sheet\n"
        "html_style_sheet: .incbin \"dashboards/report/report.css\"\n"
        ".byte 0\n"
        ".popsection");
extern const char html_style_sheet[] __attribute__((visibility("hidden")));

/* The policy is a second guard: were a name ever to become markup, it could load nothing. */
static void write_head(const struct html_page *page, const char *title)
{
    const struct host_event *host = page->report->circumstances.host;

    html(page,
         "<!DOCTYPE html>\n<html lang=en><head><meta charset=utf-8>\n"
         "<meta http-equiv=Content-Security-Policy "
         "content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n"
         "<meta name=viewport content=\"width=device-width, initial-scale=1\">\n"
         "<link rel=icon href=\"data:,\">\n<title>numatrace%s%s: %s</title>\n<style>\n",
         host ? " on " : "", host ? event_host_text(host, HOST_NAME) : "", title);
    fputs(html_style_sheet, page->out);
    html(page, "</style></head><body>\n");
}

/* The same colours and file, for a part of the report. */
static struct html_page page_for(const struct html_page *page, const struct report *excerpt)
{
    struct html_page part = *page;

    part.report = excerpt;
    return part;
}

/* Down to the memory by node. `harm` has the harms that the page's own report leaves out. */
static void write_judgement(const struct html_page *page, const struct report *harm)
{
    struct headline headline = headline_of(page->report);
    struct html_page harm_page = page_for(page, harm);
    bool policy_comes_first =
        headline.mood >= VERDICT_FALLBACK || !page->report->locality.findings.count;

    write_head(page, headline.lead.text);
    html_conclusion(page, &headline, phrase_recent_harm(harm).text);
    html(page, "<main>\n");
    if (policy_comes_first)
        html_findings(page);
    html_recent_harm(&harm_page);
    html_locality(page);
    if (!policy_comes_first)
        html_findings(page);
    html_rules(page);
    html_maps(page);
    html_nodes(page);
}

static void write_past(const struct html_page *page)
{
    const struct report *past = page->report;
    uint64_t count = past->locality.findings.count;

    vector_for_each (finding, &past->findings)
        count += MAX(finding->count, 1);
    if (!count && !past->calls.count && !past->migrations.count)
        return;
    html(page,
         "<section id=past><h2>Earlier</h2><details><summary>%s no longer standing; migrations "
         "and policy calls</summary>\n",
         phrase_count(count, "finding").text);
    html_past_findings(page);
    html_locality_cards(page, 0);
    html_migrations(page);
    html_calls(page);
    html(page, "</details></section>\n");
}

static void write_present_first(const struct html_page *page)
{
    struct report present = excerpt_of(page->report, TENSE_PRESENT);
    struct report harm = excerpt_of(page->report, TENSE_RECENT_HARM);
    struct report past = excerpt_of(page->report, TENSE_PAST);
    struct html_page present_page = page_for(page, &present), past_page = page_for(page, &past);

    write_judgement(&present_page, &harm);
    html_timeline(page);
    write_past(&past_page);
    excerpt_free(&present);
    excerpt_free(&harm);
    excerpt_free(&past);
}

void html_report_write(const struct report *report, FILE *out)
{
    struct html_page page;

    html_page_init(&page, report, out);
    if (report->is_ongoing) {
        write_present_first(&page);
    } else {
        write_judgement(&page, &(struct report){0});
        html_timeline(&page);
        html_migrations(&page);
        html_calls(&page);
    }
    html_evidence(&page);
    html(&page, "</main></body></html>\n");
}
