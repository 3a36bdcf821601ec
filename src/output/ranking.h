/* The few weightiest of any number of items. A zeroed one is empty. */
#ifndef NUMATRACE_OUTPUT_RANKING_H
#define NUMATRACE_OUTPUT_RANKING_H

#include <stddef.h>
#include <stdint.h>

#define RANKING_SIZE 10

struct ranking {
    struct ranked {
        const void *item;
        uint64_t weight;
    } items[RANKING_SIZE]; /* weightiest first; of equals, the one offered first */
    size_t count;
    size_t offered;
};

/* An item of no weight is ignored. */
void ranking_offer(struct ranking *ranking, const void *item, uint64_t weight);

/* For items of one array: puts those that were kept back into its order. */
void ranking_restore_order(struct ranking *ranking);

#endif
