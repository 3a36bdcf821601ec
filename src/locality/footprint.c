/*
 * The gaps between sampled pages tell how far the memory in use reaches. A few pages scattered over
 * a large mapping would pass for all of it, but then they are met again and again.
 */
#include "locality/footprint.h"

#include <math.h>
#include <sys/param.h>

#define LEAST_REPEATS 5
/* Uneven use gives repeats too, so they must tell a much smaller size to be believed. */
#define SPARSENESS_OF_SMALL_SET 4
#define SPARSENESS_OF_LARGE_SET 16
#define SIGNIFICANT_BITS 7

/* Chao's estimator tells from the pages met once and twice how many were never met. */
static double pages_implied_by(const struct meetings *meetings)
{
    double once = (double)meetings->pages_met[0], twice = (double)meetings->pages_met[1];

    return once + twice + (double)meetings->pages_met[2] + once * (once - 1) / (2 * (twice + 1));
}

static void estimate_stretch(struct footprint *footprint)
{
    footprint->pages_by_repeats += pages_implied_by(&footprint->of_mapping);
    footprint->of_mapping = (struct meetings){0};
    footprint->mapping_has_estimate = true;
}

/* A stretch at a time, so that a small and busy part does not hide a large one. */
void footprint_add_page(struct footprint *footprint, uint64_t visits, double pages_around)
{
    struct meetings *meetings = &footprint->of_mapping;

    footprint->pages_by_gaps += pages_around;
    footprint->repeats += visits - 1;
    meetings->repeats += visits - 1;
    meetings->pages_met[MIN(visits, ARRAY_SIZE(meetings->pages_met)) - 1]++;
    if (meetings->repeats >= LEAST_REPEATS)
        estimate_stretch(footprint);
}

void footprint_end_mapping(struct footprint *footprint)
{
    if (footprint->mapping_has_estimate)
        estimate_stretch(footprint);
    for (size_t i = 0; i < ARRAY_SIZE(footprint->pooled.pages_met); i++)
        footprint->pooled.pages_met[i] += footprint->of_mapping.pages_met[i];
    footprint->of_mapping = (struct meetings){0};
    footprint->mapping_has_estimate = false;
}

uint64_t footprint_bytes(const struct footprint *footprint, const struct model *model)
{
    double by_repeats = footprint->pages_by_repeats + pages_implied_by(&footprint->pooled);
    /* A few repeats may be chance: this is two standard errors more. */
    double at_most = by_repeats * (1 + 2 / sqrt((double)MAX(footprint->repeats, 1)));
    double sparseness = at_most <= (double)model_page(model, CACHE_BYTES) ? SPARSENESS_OF_SMALL_SET
                                                                          : SPARSENESS_OF_LARGE_SET;
    bool is_scattered =
        footprint->repeats >= LEAST_REPEATS && at_most * sparseness < footprint->pages_by_gaps;
    double pages = MIN(is_scattered ? by_repeats : footprint->pages_by_gaps, 0x1p40);
    double unit = MAX(exp2(ceil(log2(MAX(pages, 1))) - SIGNIFICANT_BITS), 1);

    return model_bytes(model, (uint64_t)(round(pages / unit) * unit));
}
