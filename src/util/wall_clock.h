/* Turns times of a trace into the times that its machine's clock showed. */
#ifndef NUMATRACE_UTIL_WALL_CLOCK_H
#define NUMATRACE_UTIL_WALL_CLOCK_H

#include "util/clock.h"
#include "util/units.h"
#include "util/vector.h"

/* This far into a trace, people no longer count seconds from its start. */
#define CLOCK_TIMES_FROM (60 * NANOSECONDS_PER_SECOND)

struct clock_setting {
    uint64_t since;     /* in the trace's time */
    uint64_t wall_time; /* then, in nanoseconds since 1970 */
    int32_t utc_offset; /* seconds */
};

/* Oldest first. A zeroed one knows no time. */
typedef VECTOR(struct clock_setting) wall_clock;

enum clock_style {
    CLOCK_FOR_PROGRAMS, /* 2026-03-01T14:05:09.120+01:00 */
    CLOCK_FOR_PEOPLE,   /* 2026-03-01 14:05:09.120 +0100 */
    CLOCK_DATE,         /* 2026-03-01 +0100 */
    CLOCK_TIME_OF_DAY,  /* 14:05:09.120 */
};

void wall_clock_set(wall_clock *clock, struct clock_setting setting);

/* Empty if it is not known. */
struct short_text wall_clock_text(const wall_clock *clock, uint64_t time, enum clock_style style);

#endif
