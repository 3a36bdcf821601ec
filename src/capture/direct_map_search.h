/*
 * Guesses where in physical memory a page of the kernel's lies, likeliest first. Memory can have
 * holes of many terabytes, between zones and inside them, so guesses go inwards from zones' ends.
 */
#ifndef NUMATRACE_CAPTURE_DIRECT_MAP_SEARCH_H
#define NUMATRACE_CAPTURE_DIRECT_MAP_SEARCH_H

#include <stdbool.h>
#include <stdint.h>

#include "util/vector.h"

/* Physical addresses. */
struct zone_span {
    uint64_t start;
    uint64_t end;
};

struct zone_spans {
    VECTOR(struct zone_span) list;
    uint64_t end; /* of the highest */
};

/* From the text of /proc/zoneinfo. The caller frees the list. */
struct zone_spans zone_spans_parse(const char *text, unsigned page_shift);

/* Tries each multiple of `step` that starts a stretch which meets a zone, until one is accepted. */
bool direct_map_search(const struct zone_spans *zones, uint64_t step,
                       bool (*accepts)(void *context, uint64_t address), void *context);

#endif
