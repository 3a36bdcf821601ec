#include "policy/fallback.h"

#include <limits.h>
#include <stdlib.h>

#define LOCAL_DISTANCE 10
#define REMOTE_DISTANCE 20
/* The kernel adds 1 to the distance of a lower id, and after a hotplug 1 to a node with CPUs. */
#define LARGEST_PENALTY 2

int fallback_distance(const struct machine *machine, int from, int to)
{
    int count = machine->node_id_count;

    if (!machine->distances || from >= count || to >= count)
        return from == to ? LOCAL_DISTANCE : REMOTE_DISTANCE;
    return machine->distances[from * count + to];
}

struct nodemask fallback_nearest(const struct machine *machine, int start,
                                 const struct nodemask *candidates)
{
    struct nodemask nearest = {0};
    int shortest = INT_MAX;

    if (nodemask_has(candidates, start)) {
        nodemask_add(&nearest, start);
        return nearest;
    }
    nodemask_for_each (node, candidates) {
        int distance = fallback_distance(machine, start, node);

        if (distance < shortest)
            shortest = distance;
    }
    nodemask_for_each (node, candidates)
        if (fallback_distance(machine, start, node) - shortest <= LARGEST_PENALTY)
            nodemask_add(&nearest, node);
    return nearest;
}

static int compare_keys(const void *a, const void *b)
{
    uint64_t left = *(const uint64_t *)a;
    uint64_t right = *(const uint64_t *)b;

    return (left > right) - (left < right);
}

/* `turns` counts how often each node has led a group of equidistant nodes in earlier lists. */
static int order_one_node(const struct machine *machine, int start, unsigned turns[MAX_NODES],
                          int order[MAX_NODES])
{
    uint64_t keys[MAX_NODES];
    int count = 0;
    int previous_distance = fallback_distance(machine, start, start);

    nodemask_for_each (node, &machine->with_memory) {
        int cost = node == start ? 0 : fallback_distance(machine, start, node) + (node < start);

        keys[count++] = (uint64_t)cost << 32 | (uint64_t)turns[node] << 16 | (uint64_t)node;
    }
    qsort(keys, (size_t)count, sizeof(keys[0]), compare_keys);
    for (int i = 0; i < count; i++) {
        int node = (int)(keys[i] & 0xffff);
        int distance = fallback_distance(machine, start, node);

        if (distance != previous_distance)
            turns[node]++;
        previous_distance = distance;
        order[i] = node;
    }
    return count;
}

int fallback_order(const struct machine *machine, int start, int order[MAX_NODES])
{
    unsigned turns[MAX_NODES] = {0};

    /* The kernel spreads ties over the lists, so each depends on those of all lower nodes. */
    nodemask_for_each (node, &machine->online)
        if (node < start)
            order_one_node(machine, node, turns, order);
    return order_one_node(machine, start, turns, order);
}
