/* A mistake whose two halves are at known lines. Built with and without symbols and frames. */
#include "support/workload.h"

__attribute__((noinline)) static void fill_pool(struct range pool)
{
    memset(pool.start, 1, pool.size);
    report_number("fill_pool", __LINE__ - 1);
}

__attribute__((noinline)) static void bind_pool(struct range pool)
{
    unsigned long nodes = NODE(2);

    REQUIRE(mbind(pool.start, pool.size, MPOL_BIND, &nodes, MAXNODE, 0) == 0);
    report_number("bind_pool", __LINE__ - 1);
}

SCENARIO(call_sites)
{
    struct range pool = map_private(4 * MIB);

    fill_pool(pool);
    bind_pool(pool);
    report_range("buffer", pool);
}

/* The text report must fold these into one entry. */
SCENARIO(many_alike)
{
    for (int i = 0; i < 1000; i++) {
        struct range pool = map_private(PAGE);

        write_pages(pool);
        bind_range(pool, 2);
    }
}
