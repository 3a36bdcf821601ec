#include "util/units.h"

#include <inttypes.h>
#include <stdio.h>

#include "util/memory.h"

struct short_text format_bytes(uint64_t bytes)
{
    static const char *const units[] = {"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    struct short_text out;
    double amount = (double)bytes / 1024;
    size_t unit = 0;

    if (bytes < 1024) {
        snprintf(out.text, sizeof(out.text), "%" PRIu64 " B", bytes);
        return out;
    }
    /* Compared after rounding, so that "1024.0 KiB" never appears. */
    for (; amount >= 1023.95 && unit + 1 < ARRAY_SIZE(units); unit++)
        amount /= 1024;
    snprintf(out.text, sizeof(out.text), "%.1f %s", amount, units[unit]);
    return out;
}

struct short_text format_seconds(uint64_t nanoseconds)
{
    struct short_text out;

    snprintf(out.text, sizeof(out.text), "%.3f s", (double)nanoseconds / 1e9);
    return out;
}
