#include "relay.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>

#include "output/phrases.h"

/* Before each of the first events, and seldom after that. */
#define EAGER_EVENTS 400
#define LAZY_STRIDE 997

typedef VECTOR(char *) line_list;

static void take_saved(void *analysis, const struct event *event)
{
    assert(event_is_valid(event));
    analysis_apply(analysis, event);
}

void relay_apply(struct relay *relay, const struct event *event)
{
    bool is_due = relay->events < EAGER_EVENTS || relay->events % LAZY_STRIDE == 0;

    if (!relay->analysis || (is_due && analysis_is_at_rest(relay->analysis))) {
        struct analysis *next = analysis_new();

        if (relay->analysis)
            analysis_save(relay->analysis, (struct event_sink){take_saved, next});
        analysis_free(relay->analysis);
        relay->analysis = next;
        relay->handovers++;
    }
    relay->events++;
    analysis_apply(relay->analysis, event);
}

void relay_free(struct relay *relay)
{
    analysis_free(relay->analysis);
    *relay = (struct relay){0};
}

static const char *or_none(const char *text)
{
    return text ? text : "-";
}

static char *finding_line(const struct report_finding *finding)
{
    return xasprintf("%s %s %s %s %" PRIx64 "-%" PRIx64 " %s, %s by %s at %" PRIu64 " %s %s: %s; %s",
                     verdict_name(finding->verdict), cause_name(finding->cause),
                     phrase_process(&finding->process).text, or_none(finding->process.cgroup),
                     finding->start, finding->end, phrase_spread(&finding->bytes_by_node).text,
                     or_none(finding->policy), phrase_thread(&finding->actor).text, finding->time,
                     finding->site ? phrase_site(finding->site).text : "-",
                     finding->first_touch ? phrase_site(finding->first_touch).text : "-",
                     finding->message, finding->fix);
}

static char *region_line(const struct report_region *region)
{
    return xasprintf("%s %" PRIx64 "-%" PRIx64 " %s %s %s %s %s %s",
                     phrase_process(&region->process).text, region->start, region->end, region->kind,
                     or_none(region->path), or_none(region->policy), or_none(region->thread_policy),
                     phrase_spread(&region->bytes).text, verdict_name(region->verdict));
}

static int compare_lines(const void *left, const void *right)
{
    return strcmp(*(char *const *)left, *(char *const *)right);
}

char *standing_text(const struct report *report)
{
    line_list lines = {0};
    char *text;
    size_t size;
    FILE *out = open_memstream(&text, &size);

    *vector_append(&lines) = xasprintf("complete: %d", report->now.is_complete);
    vector_for_each (process, &report->processes)
        *vector_append(&lines) = xasprintf(
            "%s %s %s %" PRIu64 " threads %s", phrase_process(&process->task).text,
            or_none(process->program), or_none(process->policy), process->threads,
            phrase_spread(&process->unshared_bytes).text);
    vector_for_each (finding, &report->findings)
        if (finding->is_live)
            *vector_append(&lines) = finding_line(finding);
    vector_for_each (region, &report->regions)
        if (region->is_live)
            *vector_append(&lines) = region_line(region);
    qsort(lines.items, lines.count, vector_item_size(&lines), compare_lines);
    vector_for_each (line, &lines) {
        fprintf(out, "%s\n", *line);
        free(*line);
    }
    vector_free(&lines);
    fclose(out);
    return text;
}
