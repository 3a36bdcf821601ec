/* Labelled address ranges that do not overlap, in order. A zeroed map is empty. */
#ifndef NUMATRACE_UTIL_RANGE_MAP_H
#define NUMATRACE_UTIL_RANGE_MAP_H

#include <stdint.h>

#include "util/vector.h"

struct labelled_range {
    uint64_t start;
    uint64_t end;
    uint64_t label;
    uint64_t offset; /* of `start` in whatever lies behind the range; it follows a cut */
};

struct range_map {
    struct labelled_range *items;
    size_t count;
    size_t capacity;
};

const struct labelled_range *range_map_find(const struct range_map *map, uint64_t address);

/* Replaces whatever the range overlaps. */
void range_map_set(struct range_map *map, struct labelled_range range);
void range_map_clear(struct range_map *map, uint64_t start, uint64_t end);

/* Repeats [from, from + length) at `to`, which must not overlap it. */
void range_map_repeat(struct range_map *map, uint64_t from, uint64_t to, uint64_t length);

struct range_map range_map_copy(const struct range_map *map);

#endif
