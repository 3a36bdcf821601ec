/* Which of some shared pages the totals already include. Only src/reconcile fills these in. */
#ifndef NUMATRACE_MODEL_COUNTED_PAGES_H
#define NUMATRACE_MODEL_COUNTED_PAGES_H

#include "util/range_set.h"

enum count_kind {
    COUNTED_IN_TOTAL,
    COUNTED_AS_VIOLATION,
    COUNTED_AS_OTHER,
    COUNT_KINDS,
};

struct counted_pages {
    struct range_set settled[COUNT_KINDS];
    /* A copy for one report, which must not use up pages that are still mapped. */
    struct range_set provisional[COUNT_KINDS];
    uint64_t report;
};

void counted_pages_free(struct counted_pages *counted);

#endif
