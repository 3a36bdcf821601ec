#include "output/times.h"

#include <inttypes.h>
#include <sys/param.h>

#include "util/clock.h"

#define MINUTE (60 * NANOSECONDS_PER_SECOND)

struct phrase phrase_duration(uint64_t nanoseconds)
{
    uint64_t minutes = nanoseconds / MINUTE, hours = minutes / 60, days = hours / 24;

    if (days)
        return phrase("%" PRIu64 " d %" PRIu64 " h", days, hours % 24);
    if (hours)
        return phrase("%" PRIu64 " h %" PRIu64 " min", hours, minutes % 60);
    if (minutes)
        return phrase("%" PRIu64 " min %" PRIu64 " s", minutes,
                      nanoseconds % MINUTE / NANOSECONDS_PER_SECOND);
    return phrase("%s", format_seconds(nanoseconds).text);
}

uint64_t span_of(const struct report *report)
{
    return report->duration - MIN(report->resumed, report->duration);
}

bool goes_by_clock(const struct report *report)
{
    return report->circumstances.clock.count &&
           (report->duration >= CLOCK_TIMES_FROM || report->resumed);
}

static struct short_text date_and_time(const struct report *report, uint64_t time)
{
    return wall_clock_text(&report->circumstances.clock, time, CLOCK_FOR_PEOPLE);
}

struct phrase phrase_moment(const struct report *report, uint64_t time)
{
    return phrase(
        "%s", (goes_by_clock(report) ? date_and_time(report, time) : format_seconds(time)).text);
}

struct phrase phrase_period(const struct report *report, uint64_t first, uint64_t last)
{
    if (!report->circumstances.clock.count)
        return (struct phrase){""};
    return phrase("%s to %s", date_and_time(report, first).text, date_and_time(report, last).text);
}

struct phrase phrase_when(const struct report *report, uint64_t first, uint64_t last)
{
    if (!report->circumstances.clock.count || report->hooks == HOOKS_NONE)
        return (struct phrase){""};
    if (last - first >= NANOSECONDS_PER_SECOND)
        return phrase_period(report, first, last);
    return phrase("%s, at %s", date_and_time(report, first).text, format_seconds(first).text);
}

struct phrase phrase_age(const struct report *report, uint64_t time)
{
    uint64_t age = report->duration - MIN(time, report->duration);

    if (age < MINUTE)
        return phrase("%" PRIu64 " s ago", age / NANOSECONDS_PER_SECOND);
    return phrase("%s ago", phrase_duration(age).text);
}
