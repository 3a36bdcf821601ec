/* Mappings that are cut, replaced, moved and reused. */
#include <time.h>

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

static bool try_to_remap(struct range from, struct range to, int flags)
{
    return mremap(from.start, from.size, to.size, MREMAP_MAYMOVE | MREMAP_FIXED | flags,
                  to.start) == to.start;
}

static struct range remap(struct range from, struct range to, int flags)
{
    REQUIRE(try_to_remap(from, to, flags));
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

/* No scenario: it tells the lab whether this kernel can run the one below. */
SCENARIO(can_install_guards)
{
    advise(map_private(PAGE), ADVICE_GUARD_INSTALL);
}

/* A guard frees the page and leaves a marker, which looks much like an entry for swap. */
SCENARIO(guard_region)
{
    struct range buffer = map_private(4 * MIB), reopened = part_of(buffer, 0, 2 * MIB);

    write_pages(buffer);
    bind_range(buffer, 2);
    advise(part_of(buffer, 0, 3 * MIB), ADVICE_GUARD_INSTALL);
    advise(reopened, ADVICE_GUARD_REMOVE);
    write_pages(reopened);
    report_range("buffer", buffer);
}

/* No scenario: it tells the lab whether this kernel can run the three below. */
SCENARIO(can_move_several_mappings)
{
    struct range buffer = map_private(2 * PAGE);

    REQUIRE(mprotect(buffer.start, PAGE, PROT_READ) == 0);
    remap(buffer, unused_range(buffer.size), 0);
}

/* The policy cuts the buffer into two mappings. */
SCENARIO(mremap_several_mappings)
{
    struct range buffer = map_private(4 * MIB), moved = unused_range(4 * MIB);

    write_pages(buffer);
    set_range_policy(part_of(buffer, 0, 2 * MIB), MPOL_BIND, NODE(2), fixed ? MPOL_MF_MOVE : 0);
    remap(buffer, moved, 0);
    report_range("bound", part_of(moved, 0, 2 * MIB));
    report_range("free", part_of(moved, 2 * MIB, 2 * MIB));
}

/* What lies opposite the gap stays as it is. */
SCENARIO(mremap_across_gap)
{
    struct range buffer = written_on(3), target = unused_range(4 * MIB);
    struct range middle = part_of(target, MIB, MIB);

    map_over(middle);
    bind_range(middle, 2);
    write_pages(middle);
    report_and_unmap("gap", part_of(buffer, MIB, MIB));
    remap(buffer, target, 0);
    report_range("head", part_of(target, 0, MIB));
    report_range("middle", middle);
    report_range("tail", part_of(target, 2 * MIB, 2 * MIB));
}

/* The kernel moves the first mapping, and then refuses the sealed one. */
SCENARIO(mremap_fails_midway)
{
    struct range buffer = written_on(2), target = unused_range(4 * MIB);
    struct range sealed = part_of(buffer, MIB, 3 * MIB);

    REQUIRE(syscall(CALL_MSEAL, sealed.start, sealed.size, 0) == 0);
    REQUIRE(!try_to_remap(buffer, target, 0));
    report_range("moved", part_of(target, 0, MIB));
    report_range("left", sealed);
    report_range("vacated", part_of(buffer, 0, MIB));
}

/* Long and busy enough that several of numatrace's rereadings meet a change to the range. */
SCENARIO(restless_mappings)
{
    enum {
        SECONDS = 10,
        MOVES = 200
    };
    struct range places[] = {unused_range(4 * MIB), unused_range(6 * MIB)};
    long rounds = 0;

    /* Out of step with each other, so that the kernel moves entries and not whole tables. */
    places[1] = part_of(places[1], PAGE, 4 * MIB);
    for (time_t end = time(NULL) + SECONDS; time(NULL) < end; rounds++) {
        map_over(places[0]);
        write_pages(places[0]);
        set_range_policy(places[0], MPOL_BIND, NODE(2), 0);
        for (int move = 0; move < MOVES; move++)
            remap(places[move % 2], places[(move + 1) % 2], 0);
        REQUIRE(bytes_on(places[0], 0) == places[0].size);
        REQUIRE(munmap(places[0].start, places[0].size) == 0);
    }
    report_number("misplaced", rounds * (long)places[0].size);
}
