#include "output/present.h"

#include <sys/param.h>

#include "event/targets.h"
#include "output/times.h"
#include "util/clock.h"

#define RECENT (NANOSECONDS_PER_SECOND * 3600 * RECENT_HOURS)

static enum tense tense_of(const struct report *report, const struct report_finding *finding)
{
    if (!finding->harm)
        return finding->is_live ? TENSE_PRESENT : TENSE_PAST;
    return report->duration - MIN(finding->time, report->duration) < RECENT ? TENSE_RECENT_HARM
                                                                            : TENSE_PAST;
}

bool present_is_certain(const struct report *report)
{
    return report->now.is_complete && !report->now.bytes_by_verdict[VERDICT_UNKNOWN];
}

static void add_up_present(const struct report *report, struct report *excerpt)
{
    uint64_t not_compliant = 0;

    vector_for_each (process, &report->processes)
        node_bytes_add_all(&excerpt->total, &process->unshared_bytes);
    vector_for_each (finding, &excerpt->findings)
        if (finding->verdict == VERDICT_VIOLATION)
            node_bytes_add_all(&excerpt->misplaced, &finding->bytes_by_node);
    for (enum verdict verdict = VERDICT_COMPLIANT + 1; verdict < VERDICT_COUNT; verdict++) {
        excerpt->bytes_by_verdict[verdict] = report->now.bytes_by_verdict[verdict];
        not_compliant += report->now.bytes_by_verdict[verdict];
    }
    uint64_t mapped = node_bytes_total(&excerpt->total);

    /* Shared memory that no process maps is judged too, and a part must not exceed the whole. */
    if (not_compliant > mapped)
        node_bytes_add(&excerpt->total, NO_NODE, not_compliant - mapped);
    excerpt->bytes_by_verdict[VERDICT_COMPLIANT] = mapped - MIN(mapped, not_compliant);
}

struct report excerpt_of(const struct report *report, enum tense tense)
{
    struct report excerpt = *report;

    excerpt.total = excerpt.misplaced = (struct node_bytes){0};
    memset(&excerpt.findings, 0, sizeof(excerpt.findings));
    memset(&excerpt.regions, 0, sizeof(excerpt.regions));
    memset(&excerpt.locality.findings, 0, sizeof(excerpt.locality.findings));
    vector_for_each (finding, &report->findings)
        if (tense_of(report, finding) == tense)
            *vector_append(&excerpt.findings) = *finding;
    vector_for_each (finding, &report->locality.findings)
        if ((finding->is_live ? TENSE_PRESENT : TENSE_PAST) == tense)
            *vector_append(&excerpt.locality.findings) = *finding;
    if (tense != TENSE_PRESENT)
        return excerpt;
    vector_for_each (region, &report->regions)
        if (region->is_live)
            *vector_append(&excerpt.regions) = *region;
    add_up_present(report, &excerpt);
    excerpt.complete = present_is_certain(report);
    return excerpt;
}

void excerpt_free(struct report *excerpt)
{
    vector_free(&excerpt->total);
    vector_free(&excerpt->misplaced);
    vector_free(&excerpt->findings);
    vector_free(&excerpt->regions);
    vector_free(&excerpt->locality.findings);
}

struct phrase phrase_recent_harm(const struct report *report)
{
    const struct report_finding *shown = NULL;
    uint64_t count = 0;

    vector_for_each (finding, &report->findings) {
        if (tense_of(report, finding) != TENSE_RECENT_HARM)
            continue;
        count += MAX(finding->count, 1);
        if (!shown || finding->harm > shown->harm ||
            (finding->harm == shown->harm && finding->time > shown->time))
            shown = finding;
    }
    if (!shown)
        return (struct phrase){""};
    struct phrase words =
        phrase("%s: %s", phrase_age(report, shown->time).text, phrase_harm(shown).text);

    return count > 1 ? phrase("%s; and %s more", words.text, phrase_number(count - 1).text) : words;
}

struct phrase phrase_target(const struct known_target *target)
{
    /* The end of a long path tells most, and the state must not be cut off. */
    char *text = target_state_text(target->kind, phrase_path(target->text).text, target->state);
    struct phrase words = phrase("%s", text);

    free(text);
    return words;
}

struct phrase phrase_idle_targets(const struct report *report)
{
    struct phrase first = {""};
    uint64_t count = 0;

    vector_for_each (target, &report->circumstances.targets)
        if (target->state != TARGET_RUNNING && !count++)
            first = phrase_target(target);
    if (count < 2)
        return first;
    return phrase("%s; and %s", first.text, phrase_count(count - 1, "more target").text);
}

bool has_nothing_to_trace(const struct report *report)
{
    vector_for_each (target, &report->circumstances.targets)
        if (target->state == TARGET_RUNNING)
            return false;
    return report->circumstances.targets.count && !report->processes.count;
}
