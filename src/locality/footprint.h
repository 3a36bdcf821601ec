/* How much memory some samples stand for. A zeroed one is empty. */
#ifndef NUMATRACE_LOCALITY_FOOTPRINT_H
#define NUMATRACE_LOCALITY_FOOTPRINT_H

#include "locality/point.h"

struct meetings {
    uint64_t pages_met[3]; /* once, twice, and more often */
    uint64_t repeats;
};

struct footprint {
    double pages_by_gaps;
    double pages_by_repeats;
    uint64_t repeats;
    struct meetings of_mapping; /* since its last estimate */
    bool mapping_has_estimate;
    struct meetings pooled; /* of mappings with too few repeats for an estimate of their own */
};

/* Pages come in their order, a mapping at a time. */
void footprint_add_page(struct footprint *footprint, uint64_t visits, double pages_around);
void footprint_end_mapping(struct footprint *footprint);

uint64_t footprint_bytes(const struct footprint *footprint, const struct model *model);

#endif
