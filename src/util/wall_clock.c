#include "util/wall_clock.h"

#include <stdio.h>

#include "util/clock.h"

#define MOST_SETTINGS 1024

void wall_clock_set(wall_clock *clock, struct clock_setting setting)
{
    if (clock->count && setting.since < clock->items[clock->count - 1].since)
        return;
    /* The first stays, since it dates the trace. */
    if (clock->count == MOST_SETTINGS)
        vector_remove(clock, 1, 1);
    *vector_append(clock) = setting;
}

struct short_text wall_clock_text(const wall_clock *clock, uint64_t time, enum clock_style style)
{
    struct short_text out = {""};
    char date[sizeof("2026-03-01")], of_day[sizeof("14:05:09")];
    struct tm parts;

    if (!clock->count)
        return out;
    size_t later = vector_first_above(clock, since, time);
    const struct clock_setting *setting = &clock->items[later ? later - 1 : 0];
    uint64_t wall_time = setting->wall_time + (time - setting->since);
    time_t local = (time_t)(wall_time / NANOSECONDS_PER_SECOND) + setting->utc_offset;
    unsigned milliseconds = (unsigned)(wall_time / NANOSECONDS_PER_MILLISECOND % 1000);
    unsigned offset = (unsigned)abs(setting->utc_offset) / 60, hours = offset / 60 % 24;
    char sign = setting->utc_offset < 0 ? '-' : '+';

    gmtime_r(&local, &parts);
    strftime(date, sizeof(date), "%F", &parts);
    strftime(of_day, sizeof(of_day), "%T", &parts);
    if (style == CLOCK_TIME_OF_DAY)
        snprintf(out.text, sizeof(out.text), "%s.%03u", of_day, milliseconds);
    else if (style == CLOCK_DATE)
        snprintf(out.text, sizeof(out.text), "%s %c%02u%02u", date, sign, hours, offset % 60);
    else
        snprintf(out.text, sizeof(out.text),
                 style == CLOCK_FOR_PEOPLE ? "%s %s.%03u %c%02u%02u" : "%sT%s.%03u%c%02u:%02u",
                 date, of_day, milliseconds, sign, hours, offset % 60);
    return out;
}
