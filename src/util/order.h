/* Sorting vectors. */
#ifndef NUMATRACE_UTIL_ORDER_H
#define NUMATRACE_UTIL_ORDER_H

#include "util/vector.h"

#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))
#define SORT(vector, compare)                                                                     \
    ((vector)->count ? qsort((vector)->items, (vector)->count, vector_item_size(vector), compare) \
                     : (void)0)

#endif
