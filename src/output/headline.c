#include "output/headline.h"

#include <sys/param.h>

#include "output/entries.h"
#include "output/present.h"
#include "util/units.h"

/* The entries that have one verdict. */
struct tally {
    uint64_t count;
    uint64_t bytes;
    enum cause first_cause;
};

static struct phrase phrase_tally(const struct tally *tally, enum verdict verdict)
{
    struct phrase count = phrase_count(tally->count, verdict_name(verdict));

    return tally->bytes ? phrase("%s (%s)", count.text, format_bytes(tally->bytes).text) : count;
}

static struct phrase list_from(const struct tally *tallies, enum verdict gravest)
{
    struct phrase list = {""};

    for (enum verdict verdict = gravest; verdict >= VERDICT_NOTICE; verdict--)
        if (tallies[verdict].count)
            list = phrase("%s%s %s", list.text, *list.text ? "," : ";",
                          phrase_tally(&tallies[verdict], verdict).text);
    return list;
}

static struct phrase phrase_misplaced(const struct tally *tally, enum verdict verdict,
                                      const char *total)
{
    struct phrase count = phrase_count(tally->count, verdict_name(verdict));

    if (!tally->bytes)
        return phrase("%s in %s", count.text, total);
    return phrase("%s: %s of %s is not where policy %s it", count.text,
                  format_bytes(tally->bytes).text, total,
                  verdict == VERDICT_VIOLATION ? "puts" : "prefers");
}

static struct headline headline_of_verdicts(const struct report *report,
                                            const struct tally *tallies)
{
    struct short_text total = format_bytes(node_bytes_total(&report->total));
    const struct tally *notices = &tallies[VERDICT_NOTICE];
    const char *seen = report->complete ? "" : " seen";
    const char *now = report->is_ongoing ? " now" : "";
    bool lacks_target = report->is_ongoing && *phrase_idle_targets(report).text;
    enum verdict mood = report->complete && !lacks_target ? VERDICT_COMPLIANT : VERDICT_UNKNOWN;
    struct phrase rest = list_from(tallies, VERDICT_NOTICE);

    if (tallies[VERDICT_VIOLATION].count)
        return (struct headline){
            VERDICT_VIOLATION,
            phrase_misplaced(&tallies[VERDICT_VIOLATION], VERDICT_VIOLATION, total.text),
            list_from(tallies, VERDICT_FALLBACK)};
    if (tallies[VERDICT_FALLBACK].count)
        return (struct headline){
            VERDICT_FALLBACK,
            phrase_misplaced(&tallies[VERDICT_FALLBACK], VERDICT_FALLBACK, total.text),
            phrase("; no violation%s%s", seen, rest.text)};
    if (report->is_ongoing && has_nothing_to_trace(report))
        return (struct headline){
            mood, phrase("Nothing to trace: %s", phrase_idle_targets(report).text), rest};
    if (!notices->count && report->complete)
        return (struct headline){
            mood, phrase("No violation%s: all %s is where policy puts it", now, total.text), rest};
    if (notices->count)
        rest = phrase("%s: %s%s", rest.text, cause_name(notices->first_cause),
                      notices->count > 1 ? " and more" : "");
    return (struct headline){mood, phrase("No violation%s%s in %s", seen, now, total.text), rest};
}

struct headline headline_of(const struct report *report)
{
    struct tally tallies[VERDICT_COUNT] = {0};
    entry_list entries = entries_of(report, ENTRIES_WHOLE);
    const struct report_finding *harmed = NULL;

    vector_for_each (entry, &entries) {
        const struct report_finding *finding = entry->largest;
        struct tally *tally = &tallies[finding->verdict];

        if (finding->harm && !harmed) {
            harmed = finding;
        } else if (!finding->is_information) {
            tally->first_cause = tally->count++ ? tally->first_cause : finding->cause;
            tally->bytes =
                MIN(tally->bytes + entry->bytes, report->bytes_by_verdict[finding->verdict]);
        }
    }
    entries_free(&entries);
    tallies[VERDICT_VIOLATION].bytes = report->bytes_by_verdict[VERDICT_VIOLATION];
    if (harmed)
        return (struct headline){VERDICT_VIOLATION, phrase_harm(harmed),
                                 list_from(tallies, VERDICT_VIOLATION)};
    return headline_of_verdicts(report, tallies);
}
