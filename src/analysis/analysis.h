/* Events in, report out: the same for a live trace, a scan and a replay. */
#ifndef NUMATRACE_ANALYSIS_ANALYSIS_H
#define NUMATRACE_ANALYSIS_ANALYSIS_H

#include "event/decode.h"
#include "reconcile/report.h"
#include "rules/rules.h"

struct analysis;

struct analysis *analysis_new(void);
void analysis_free(struct analysis *analysis);

/*
 * Holds memory to these rules from now on; NULL for none. They are only lent, until the next call
 * or analysis_free(). A new set starts its counts from zero, and findings already made stay.
 */
void analysis_use_rules(struct analysis *analysis, const struct rules *rules);

void analysis_apply(struct analysis *analysis, const struct event *event);

/*
 * For a live view. Mapped memory is then held to rules without its process's past, and locality
 * covers only the last one to two times `locality_period`.
 */
void analysis_run_on(struct analysis *analysis, uint64_t locality_period);

/* A checkpoint, with which a new analysis goes on as this one does. It is exact while at rest. */
bool analysis_is_at_rest(const struct analysis *analysis);
void analysis_save(const struct analysis *analysis, struct event_sink sink);

/* That much time has passed, whether events came or not. */
void analysis_advance(struct analysis *analysis, uint64_t now);

/*
 * A misread instruction makes an address of whatever a register held, and that may be a secret. So
 * for a sample of memory that is not mapped this gives `copy`, without the address; else the event.
 */
const struct event *analysis_screen(const struct analysis *analysis, const struct event *event,
                                    struct sample_event *copy);

/*
 * The node that holds a virtual page, as far as the events so far tell; else NO_NODE. Lowers `*end`
 * to where that may stop being so.
 */
int analysis_node_of(const struct analysis *analysis, uint32_t space, uint64_t page, uint64_t *end);

/* Judges what is mapped now; more events may follow. `sites` and `analysis` must outlive the
 * report.
 */
void analysis_report(struct analysis *analysis, struct site_source sites, struct report *report);

/* The same without locality, for less time. */
void analysis_report_policy(struct analysis *analysis, struct site_source sites,
                            struct report *report);

/* Only what metrics need: nothing of the past, and no regions, words or call sites. */
void analysis_report_briefly(struct analysis *analysis, struct report *report);

#endif
