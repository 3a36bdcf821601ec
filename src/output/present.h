/* What stands now in a trace that runs on, apart from what is over. */
#ifndef NUMATRACE_OUTPUT_PRESENT_H
#define NUMATRACE_OUTPUT_PRESENT_H

#include "output/phrases.h"

/* For so long a harm is shown beside the present. */
#define RECENT_HOURS 24

enum tense {
    TENSE_PRESENT,
    TENSE_RECENT_HARM,
    TENSE_PAST,
};

/*
 * The report with only the findings of one tense. For the present, its regions, totals and
 * `complete` are those of now too. It borrows from `report`, and only excerpt_free() frees it.
 */
struct report excerpt_of(const struct report *report, enum tense tense);
void excerpt_free(struct report *excerpt);

/* Whether all that is mapped now has been read and judged. */
bool present_is_certain(const struct report *report);

/* "3 min 20 s ago: OOM kill: ...", for the latest of the gravest; empty if there is none. */
struct phrase phrase_recent_harm(const struct report *report);

/* "cgroup /db.service does not exist". */
struct phrase phrase_target(const struct known_target *target);

/* The first target that is empty or absent, and how many more are; empty if all are running. */
struct phrase phrase_idle_targets(const struct report *report);

/* Whether there are targets, and nothing of them runs. */
bool has_nothing_to_trace(const struct report *report);

#endif
