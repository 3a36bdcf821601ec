#include "output/ranking.h"

#include <stdlib.h>

void ranking_offer(struct ranking *ranking, const void *item, uint64_t weight)
{
    if (!weight)
        return;
    ranking->offered++;
    if (ranking->count < RANKING_SIZE)
        ranking->count++;
    else if (weight <= ranking->items[RANKING_SIZE - 1].weight)
        return;
    size_t place = ranking->count - 1;

    for (; place && ranking->items[place - 1].weight < weight; place--)
        ranking->items[place] = ranking->items[place - 1];
    ranking->items[place] = (struct ranked){item, weight};
}

static int by_address(const void *a, const void *b)
{
    const char *one = ((const struct ranked *)a)->item, *other = ((const struct ranked *)b)->item;

    return (one > other) - (one < other);
}

void ranking_restore_order(struct ranking *ranking)
{
    qsort(ranking->items, ranking->count, sizeof(*ranking->items), by_address);
}
