#include "relay.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>

#include "output/metrics/present.h"
#include "output/metrics/workloads.h"
#include "output/phrases.h"
#include "util/clock.h"
#include "util/order.h"

/* Before each of the first events, and seldom after that. */
#define EAGER_EVENTS 400
#define LAZY_STRIDE 997

typedef VECTOR(char *) line_list;

static void take_saved(void *analysis, const struct event *event)
{
    assert(event_is_valid(event));
    analysis_apply(analysis, event);
}

static struct analysis *new_view(void)
{
    struct analysis *analysis = analysis_new();

    analysis_run_on(analysis, NANOSECONDS_PER_SECOND);
    return analysis;
}

void relay_apply(struct relay *relay, const struct event *event)
{
    if (!relay->unbroken) {
        relay->unbroken = new_view();
        relay->handed_over = new_view();
    }
    if ((relay->events < EAGER_EVENTS || relay->events % LAZY_STRIDE == 0) &&
        analysis_is_at_rest(relay->handed_over)) {
        struct analysis *next = new_view();

        analysis_save(relay->handed_over, (struct event_sink){take_saved, next});
        analysis_free(relay->handed_over);
        relay->handed_over = next;
    }
    relay->events++;
    analysis_apply(relay->unbroken, event);
    analysis_apply(relay->handed_over, event);
}

void relay_free(struct relay *relay)
{
    analysis_free(relay->unbroken);
    analysis_free(relay->handed_over);
    *relay = (struct relay){0};
}

static const char *or_none(const char *text)
{
    return text ? text : "-";
}

/* How events were lost is a running total, which a checkpoint leaves behind. */
static char *finding_line(const struct report_finding *finding)
{
    return xasprintf("%s %s %s %s %" PRIx64 "-%" PRIx64 " %s, %s by %s at %" PRIu64
                     " %s %s: %s; %s",
                     verdict_name(finding->verdict), cause_name(finding->cause),
                     phrase_process(&finding->process).text, or_none(finding->process.cgroup),
                     finding->start, finding->end, phrase_spread(&finding->bytes_by_node).text,
                     or_none(finding->policy), phrase_thread(&finding->actor).text, finding->time,
                     finding->site ? phrase_site(finding->site).text : "-",
                     finding->first_touch ? phrase_site(finding->first_touch).text : "-",
                     finding->cause == CAUSE_LOST_EVENTS ? "" : finding->message,
                     finding->cause == CAUSE_LOST_EVENTS ? "" : finding->fix);
}

static char *region_line(const struct report_region *region)
{
    return xasprintf("%s %" PRIx64 "-%" PRIx64 " %s %s %s %s %s %s",
                     phrase_process(&region->process).text, region->start, region->end,
                     region->kind, or_none(region->path), or_none(region->policy),
                     or_none(region->thread_policy), phrase_spread(&region->bytes).text,
                     verdict_name(region->verdict));
}

static int compare_lines(const void *left, const void *right)
{
    return strcmp(*(char *const *)left, *(char *const *)right);
}

static void add_gauges(line_list *lines, const struct report *report)
{
    char *text, *rest;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    metrics_write_workloads(report, SIZE_MAX, out);
    metrics_write_present(report, out);
    fclose(out);
    for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
        if (!strstr(line, "_remote_use_") && !strstr(line, "_locality_") &&
            !strstr(line, "_rule_info"))
            *vector_append(lines) = xstrdup(line);
    free(text);
}

static line_list present_of(struct analysis *analysis, const struct site_source *sites,
                            bool is_brief)
{
    line_list lines = {0};
    struct report report;

    if (is_brief)
        analysis_report_briefly(analysis, &report);
    else
        analysis_report(analysis, sites ? *sites : NO_SITES, &report);
    add_gauges(&lines, &report);
    vector_for_each (finding, &report.findings)
        if (sites && finding->is_live)
            *vector_append(&lines) = finding_line(finding);
    vector_for_each (region, &report.regions)
        if (sites && region->is_live)
            *vector_append(&lines) = region_line(region);
    report_free(&report);
    SORT(&lines, compare_lines);
    return lines;
}

/* Frees both. */
static bool are_alike(line_list expected, line_list found, const char *where)
{
    size_t i = 0;

    while (i < expected.count && i < found.count && !strcmp(expected.items[i], found.items[i]))
        i++;
    bool alike = i == expected.count && i == found.count;

    if (!alike)
        fprintf(stderr, "expected: %s\n%s: %s\n",
                i < expected.count ? expected.items[i] : "no more", where,
                i < found.count ? found.items[i] : "no more");
    vector_for_each (line, &expected)
        free(*line);
    vector_for_each (line, &found)
        free(*line);
    vector_free(&expected);
    vector_free(&found);
    return alike;
}

bool relay_agrees(struct relay *relay, const struct rules *rules, struct site_source sites)
{
    if (!relay->unbroken || relay->is_excused)
        return true;
    analysis_use_rules(relay->unbroken, rules);
    analysis_use_rules(relay->handed_over, rules);
    bool agrees = are_alike(present_of(relay->unbroken, &sites, false),
                            present_of(relay->handed_over, &sites, false), "from checkpoints") &&
                  are_alike(present_of(relay->unbroken, NULL, false),
                            present_of(relay->unbroken, NULL, true), "in brief");

    analysis_use_rules(relay->unbroken, NULL);
    analysis_use_rules(relay->handed_over, NULL);
    return agrees;
}
