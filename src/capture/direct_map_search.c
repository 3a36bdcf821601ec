#include "capture/direct_map_search.h"

#include <sys/param.h>

static bool take_field(const char *line, const char *label, uint64_t *value)
{
    line += strspn(line, " ");
    if (strncmp(line, label, strlen(label)) != 0)
        return false;
    *value = strtoull(line + strlen(label), NULL, 10);
    return true;
}

/* Each zone lists the pages that it spans, and later its first. */
struct zone_spans zone_spans_parse(const char *text, unsigned page_shift)
{
    struct zone_spans zones = {0};
    uint64_t spanned = 0, first;

    for (const char *line = text; line && *line; line = strchrnul(line, '\n'), line += !!*line) {
        take_field(line, "spanned", &spanned);
        if (!take_field(line, "start_pfn:", &first) || !spanned)
            continue;
        struct zone_span zone = {first << page_shift, (first + spanned) << page_shift};

        *vector_append(&zones.list) = zone;
        zones.end = MAX(zones.end, zone.end);
    }
    return zones;
}

bool direct_map_search(const struct zone_spans *zones, uint64_t step,
                       bool (*accepts)(void *context, uint64_t address), void *context)
{
    bool any_left = true;

    for (uint64_t depth = 0; any_left; depth++) {
        any_left = false;
        vector_for_each (zone, &zones->list) {
            uint64_t first = zone->start / step, last = (zone->end - 1) / step;

            if (2 * depth > last - first)
                continue;
            any_left = true;
            if (accepts(context, (first + depth) * step) ||
                (2 * depth < last - first && accepts(context, (last - depth) * step)))
                return true;
        }
    }
    return false;
}
