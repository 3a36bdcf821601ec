/* Mappings that are cut, replaced, moved and reused. */
#include "support/workload.h"

/* 4 MiB on node 0 that should be on node 2, unless the mistake is fixed. */
static struct range bound_too_late(void)
{
    struct range buffer = map_private(4 * MIB);

    write_pages(buffer);
    set_range_policy(buffer, MPOL_BIND, NODE(2), fixed ? MPOL_MF_MOVE : 0);
    return buffer;
}

static void map_over(struct range range)
{
    REQUIRE(mmap(range.start, range.size, PROT_READ | PROT_WRITE,
                 MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == range.start);
}

static struct range remap(struct range from, struct range to, int flags)
{
    REQUIRE(mremap(from.start, from.size, to.size, MREMAP_MAYMOVE | MREMAP_FIXED | flags,
                   to.start) == to.start);
    return to;
}

SCENARIO(partial_munmap)
{
    struct range buffer = bound_too_late();

    report_and_unmap("middle", part_of(buffer, MIB, MIB));
    report_range("head", part_of(buffer, 0, MIB));
    report_range("tail", part_of(buffer, 2 * MIB, 2 * MIB));
}

/* The new mapping has no policy, so node 0 is right for it. */
SCENARIO(map_fixed)
{
    struct range buffer = written_on(2);
    struct range middle = part_of(buffer, MIB, MIB);

    report_doomed("replaced", middle);
    map_over(middle);
    write_pages(middle);
    report_range("head", part_of(buffer, 0, MIB));
    report_range("middle", middle);
    report_range("tail", part_of(buffer, 2 * MIB, 2 * MIB));
}

SCENARIO(reused_address)
{
    struct range buffer = bound_too_late();

    report_and_unmap("first", buffer);
    map_over(buffer);
    bind_range(buffer, 3);
    write_pages(buffer);
    report_range("second", buffer);
}

SCENARIO(mremap_moves_and_grows)
{
    write_and_report(remap(bound_too_late(), unused_range(6 * MIB), 0));
}

SCENARIO(mremap_grows_in_place)
{
    struct range buffer = written_on(2);

    REQUIRE(mremap(buffer.start, buffer.size, 5 * MIB, 0) == buffer.start);
    write_and_report((struct range){buffer.start, 5 * MIB});
}

SCENARIO(mremap_shrinks)
{
    struct range buffer = written_on(2);

    report_doomed("released", part_of(buffer, MIB, 3 * MIB));
    REQUIRE(mremap(buffer.start, buffer.size, MIB, 0) == buffer.start);
    report_range("kept", part_of(buffer, 0, MIB));
}

/* The pattern follows the old offsets. The odd page puts them out of step with the addresses. */
SCENARIO(mremap_interleave)
{
    struct range buffer = map_private(2 * MIB);

    set_range_policy(buffer, MPOL_INTERLEAVE, NODE(2) | NODE(3), 0);
    write_pages(buffer);
    write_and_report(remap(buffer, part_of(unused_range(5 * MIB), PAGE, 4 * MIB), 0));
}

SCENARIO(mremap_leaves_mapping)
{
    struct range buffer = written_on(2);

    report_range("moved", remap(buffer, unused_range(buffer.size), MREMAP_DONTUNMAP));
    write_pages(part_of(buffer, 0, MIB));
    report_range("left", buffer);
}

SCENARIO(policy_splits_mapping)
{
    struct range buffer = map_private(4 * MIB);

    bind_range(buffer, 2);
    bind_range(part_of(buffer, MIB, MIB), 3);
    write_pages(buffer);
    report_range("head", part_of(buffer, 0, MIB));
    report_range("middle", part_of(buffer, MIB, MIB));
    report_range("tail", part_of(buffer, 2 * MIB, 2 * MIB));
}

/* The pieces become one again, and the middle one's pages are left behind. */
SCENARIO(mappings_merge)
{
    struct range buffer = map_private(4 * MIB);
    struct range tail = part_of(buffer, 3 * MIB, MIB);

    bind_range(buffer, 2);
    bind_range(part_of(buffer, MIB, MIB), 3);
    write_pages(buffer);
    REQUIRE(mprotect(tail.start, tail.size, PROT_READ) == 0);
    set_range_policy(buffer, MPOL_BIND, NODE(2), fixed ? MPOL_MF_MOVE : 0);
    REQUIRE(mprotect(tail.start, tail.size, PROT_READ | PROT_WRITE) == 0);
    report_range("buffer", buffer);
}

SCENARIO(dontneed)
{
    struct range buffer = map_private(4 * MIB);

    write_pages(buffer);
    bind_range(buffer, 2);
    advise(part_of(buffer, 0, fixed ? 4 * MIB : 3 * MIB), MADV_DONTNEED);
    write_pages(part_of(buffer, 0, 2 * MIB));
    report_range("buffer", buffer);
}
