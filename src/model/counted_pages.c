#include "model/counted_pages.h"

void counted_pages_free(struct counted_pages *counted)
{
    for (int kind = 0; kind < COUNT_KINDS; kind++) {
        vector_free(&counted->settled[kind]);
        vector_free(&counted->provisional[kind]);
    }
}
