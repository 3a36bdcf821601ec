#include "util/range_map.h"

/* Makes `address` a boundary, and returns the index of the first range from there on. */
static size_t cut_at(struct range_map *map, uint64_t address)
{
    size_t index = vector_first_above(map, end, address);

    if (index == map->count || map->items[index].start >= address)
        return index;
    struct labelled_range upper = map->items[index];

    upper.offset += address - upper.start;
    upper.start = address;
    map->items[index].end = address;
    *vector_insert(map, index + 1) = upper;
    return index + 1;
}

const struct labelled_range *range_map_find(const struct range_map *map, uint64_t address)
{
    size_t index = vector_first_above(map, end, address);

    return index < map->count && map->items[index].start <= address ? &map->items[index] : NULL;
}

void range_map_clear(struct range_map *map, uint64_t start, uint64_t end)
{
    if (start >= end)
        return;
    size_t first = cut_at(map, start);
    size_t beyond = cut_at(map, end);

    vector_remove(map, first, beyond - first);
}

void range_map_set(struct range_map *map, struct labelled_range range)
{
    if (range.start >= range.end)
        return;
    range_map_clear(map, range.start, range.end);
    size_t index = vector_first_above(map, end, range.start);

    *vector_insert(map, index) = range;
}

void range_map_repeat(struct range_map *map, uint64_t from, uint64_t to, uint64_t length)
{
    range_map_clear(map, to, to + length);
    for (uint64_t done = 0; done < length;) {
        size_t index = vector_first_above(map, end, from + done);

        if (index == map->count || map->items[index].start >= from + length)
            return;
        struct labelled_range part = map->items[index];
        uint64_t start = part.start > from ? part.start : from;

        done = part.end - from < length ? part.end - from : length;
        part.offset += start - part.start;
        part.start = to + (start - from);
        part.end = to + done;
        range_map_set(map, part);
    }
}

struct range_map range_map_copy(const struct range_map *map)
{
    if (!map->count)
        return (struct range_map){0};
    return (struct range_map){xmemdup(map->items, map->count * sizeof(*map->items)), map->count,
                              map->count};
}
