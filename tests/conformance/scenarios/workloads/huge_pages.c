/* Transparent huge pages, their splits and collapses, and hugetlb. */
#include "support/workload.h"

#include <sys/shm.h>

#define KHUGEPAGED_SLEEP "/sys/kernel/mm/transparent_hugepage/khugepaged/scan_sleep_millisecs"

/* Afterwards khugepaged must leave the range alone, however it is split. */
static void write_huge_pages(struct range range)
{
    write_pages(range);
    REQUIRE(is_transparent_huge(range.start));
    advise(range, MADV_NOHUGEPAGE);
}

static struct range huge_pages_on(int node)
{
    struct range buffer = map_huge(4 * MIB);

    bind_range(buffer, node);
    write_huge_pages(buffer);
    return buffer;
}

/* One early byte places a whole huge page. */
SCENARIO(thp_touched_early)
{
    struct range buffer = map_huge(4 * MIB);

    write_pages(part_of(buffer, 0, PAGE));
    set_range_policy(buffer, MPOL_BIND, NODE(2), fixed ? MPOL_MF_MOVE : 0);
    write_huge_pages(buffer);
    report_range("buffer", buffer);
}

static void interleave_huge_pages(struct range buffer)
{
    set_range_policy(buffer, MPOL_INTERLEAVE, NODE(1) | NODE(2) | NODE(3), 0);
    write_huge_pages(buffer);
    report_range("buffer", buffer);
}

SCENARIO(thp_interleave)
{
    interleave_huge_pages(map_huge(12 * MIB));
}

/* Too short for a full-sized huge page. */
SCENARIO(mthp_interleave)
{
    interleave_huge_pages(map_huge(3 * MIB / 2));
}

SCENARIO(thp_zero_page)
{
    struct range buffer = map_huge(4 * MIB);

    bind_range(buffer, 2);
    read_and_report(buffer);
}

SCENARIO(thp_split)
{
    struct range buffer = huge_pages_on(2);

    advise(part_of(buffer, MIB, MIB / 2), MADV_DONTNEED);
    report_and_unmap("cut", part_of(buffer, 3 * MIB, MIB));
    report_range("buffer", part_of(buffer, 0, 3 * MIB));
}

static void copy_small_pages(struct range buffer)
{
    bind_thread(3);
    write_pages(part_of(buffer, 0, MIB));
    report_range("child", buffer);
}

SCENARIO(thp_copy_on_write)
{
    struct range buffer = map_huge(4 * MIB);

    write_huge_pages(buffer);
    in_child("child", copy_small_pages, buffer);
    report_range("parent", buffer);
}

/* Moving one small page takes its whole huge page along. */
SCENARIO(thp_moved_whole)
{
    struct range buffer = huge_pages_on(2);

    move_to(0, part_of(buffer, 0, PAGE), 3);
    if (fixed)
        bind_and_move(buffer, 2);
    report_range("buffer", buffer);
}

/* A collapse goes to the node that has most of the small pages, whatever their policy. */
static struct range mostly_unbound_pages(void)
{
    struct range buffer = map_private(HUGE_PAGE);

    if (!fixed)
        write_pages(part_of(buffer, 0, 3 * HUGE_PAGE / 4));
    bind_thread(2);
    write_pages(buffer);
    return buffer;
}

static void collapse(struct range range)
{
    while (madvise(range.start, range.size, ADVICE_COLLAPSE) != 0)
        REQUIRE(errno == EAGAIN);
    REQUIRE(is_transparent_huge(range.start));
}

SCENARIO(collapse_by_madvise)
{
    struct range buffer = mostly_unbound_pages();

    collapse(buffer);
    report_range("buffer", buffer);
}

SCENARIO(collapse_by_khugepaged)
{
    struct range buffer = mostly_unbound_pages();

    advise(buffer, MADV_HUGEPAGE);
    while (!is_transparent_huge(buffer.start)) {
        /* Any write to this setting wakes the thread. */
        write_setting("3600000", KHUGEPAGED_SLEEP);
        usleep(20000);
    }
    report_range("buffer", buffer);
}

static void collapse_interleaved(struct range buffer)
{
    set_range_policy(buffer, MPOL_INTERLEAVE, NODE(2) | NODE(3), 0);
    write_pages(buffer);
    if (!fixed)
        collapse(buffer);
    read_and_report(buffer);
}

SCENARIO(collapse_flattens_interleave)
{
    collapse_interleaved(map_private(HUGE_PAGE));
}

SCENARIO(collapse_shmem)
{
    collapse_interleaved(map_with(HUGE_PAGE, MAP_SHARED, -1));
}

SCENARIO(collapse_fills_holes)
{
    struct range buffer = map_private(HUGE_PAGE);

    bind_range(buffer, 2);
    write_pages(part_of(buffer, 0, 16 * PAGE));
    collapse(buffer);
    report_range("buffer", buffer);
}

static struct range map_hugetlb(int sharing)
{
    return map_with(4 * MIB, sharing | MAP_HUGETLB, -1);
}

SCENARIO(hugetlb_touched_early)
{
    struct range buffer = map_hugetlb(MAP_PRIVATE);

    write_pages(buffer);
    set_range_policy(buffer, MPOL_BIND, NODE(2), fixed ? MPOL_MF_MOVE : 0);
    report_range("buffer", buffer);
}

SCENARIO(hugetlb_interleave)
{
    struct range buffer = map_hugetlb(MAP_PRIVATE);

    set_range_policy(buffer, MPOL_INTERLEAVE, NODE(1) | NODE(2), 0);
    write_and_report(buffer);
}

static void copy_huge_page(struct range buffer)
{
    bind_thread(2);
    write_pages(part_of(buffer, 0, PAGE));
    report_range("child", buffer);
}

SCENARIO(hugetlb_copy_on_write)
{
    struct range buffer = map_hugetlb(MAP_PRIVATE);

    write_pages(buffer);
    in_child("child", copy_huge_page, buffer);
    report_range("parent", buffer);
}

static void write_as_child(struct range buffer)
{
    write_pages(buffer);
    report_range("child", buffer);
}

SCENARIO(hugetlb_shared)
{
    struct range buffer = map_hugetlb(MAP_SHARED);

    bind_range(buffer, 2);
    in_child("child", write_as_child, buffer);
    read_and_report(buffer);
}

/* fallocate() goes through no mapping, so it takes the thread's policy. */
SCENARIO(hugetlb_fallocated)
{
    int file = memfd_create("fallocated", MFD_HUGETLB);

    REQUIRE(file >= 0 && ftruncate(file, 4 * MIB) == 0);
    struct range buffer = map_with(4 * MIB, MAP_SHARED, file);

    bind_range(buffer, 2);
    REQUIRE(fixed || fallocate(file, 0, 0, 4 * MIB) == 0);
    write_and_report(buffer);
}

SCENARIO(hugetlb_sysv)
{
    struct range buffer = map_sysv(4 * MIB, SHM_HUGETLB);

    bind_range(buffer, 2);
    write_and_report(buffer);
}

/* Node 3 has no pool, and a reservation is not tied to a node. */
static void write_without_pool(struct range buffer)
{
    bind_range(buffer, fixed ? 2 : 3);
    write_and_report(buffer);
}

SCENARIO(hugetlb_short)
{
    int status =
        resume_for_status(fork_paused("victim", write_without_pool, map_hugetlb(MAP_SHARED)));

    REQUIRE(fixed ? status == 0 : WTERMSIG(status) == SIGBUS);
}
