/* Durations and moments of a trace in words. */
#ifndef NUMATRACE_OUTPUT_TIMES_H
#define NUMATRACE_OUTPUT_TIMES_H

#include "output/phrases.h"

/* "0.012 s", "3 min 20 s", "5 h 12 min" or "40 d 3 h". */
struct phrase phrase_duration(uint64_t nanoseconds);

/* How long the report covers, which for a file of a rotated recording is less than the trace. */
uint64_t span_of(const struct report *report);

/* Whether the trace is so long that seconds since its start tell people little. */
bool goes_by_clock(const struct report *report);

/* "0.012 s", or the date and time if the report goes by the clock. */
struct phrase phrase_moment(const struct report *report, uint64_t time);

/* "2026-03-01 14:05:09.120 +0100 to ...". Empty if the clock is not known. */
struct phrase phrase_period(const struct report *report, uint64_t first, uint64_t last);

/*
 * When something happened, with the seconds that its message speaks of; a period if it went on.
 * Empty if the clock is not known, and for a look at /proc, which has no history.
 */
struct phrase phrase_when(const struct report *report, uint64_t first, uint64_t last);

/* "3 min 20 s ago", from the end of the report. */
struct phrase phrase_age(const struct report *report, uint64_t time);

#endif
