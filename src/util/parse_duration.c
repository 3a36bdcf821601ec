#include "util/parse_duration.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "util/clock.h"
#include "util/memory.h"

/* A century, so that adding it to a clock cannot wrap. */
#define MOST_SECONDS 3.2e9

static double seconds_in(const char *unit, size_t length)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"", 1},   {"ms", 1e-3}, {"s", 1},    {"sec", 1},
                 {"m", 60}, {"min", 60},  {"h", 3600}, {"d", 86400}};

    for (size_t i = 0; i < ARRAY_SIZE(units); i++)
        if (strlen(units[i].name) == length && strncasecmp(unit, units[i].name, length) == 0)
            return units[i].seconds;
    return 0;
}

bool parse_duration(const char *text, uint64_t *nanoseconds)
{
    double seconds = 0;

    for (bool first = true; *(text += strspn(text, " ")); first = false) {
        char *unit;
        double number = strtod(text, &unit);
        size_t length = 0;

        if (unit == text || unit != text + strspn(text, "0123456789."))
            return false;
        unit += strspn(unit, " ");
        while (isalpha((unsigned char)unit[length]))
            length++;
        /* "1h30" could mean minutes as well as seconds. */
        if (!seconds_in(unit, length) || (!length && (*unit || !first)))
            return false;
        seconds += number * seconds_in(unit, length);
        text = unit + length;
    }
    if (seconds > MOST_SECONDS || seconds < 1e-9)
        return false;
    *nanoseconds = (uint64_t)(seconds * NANOSECONDS_PER_SECOND + 0.5);
    return true;
}
