/* Pages that the kernel moves or merges of its own accord. */
#include "support/workload.h"

#include <sys/param.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#define SLOW_NODE 4
#define ADVICE_SOFT_OFFLINE 101 /* glibc lacks it */
#define RECLAIMED_GROUP "/sys/fs/cgroup/reclaimed"
#define MOST_BUFFERS 64 /* half of a node */
#define KSM "/sys/kernel/mm/ksm/"

static struct range unbound;

/* Balancing has had its chance at the buffer once it has fetched memory that has no policy. */
static void access_until_balanced(struct range buffer)
{
    unbind_thread();
    write_setting("1", "/proc/sys/kernel/numa_balancing");
    while (bytes_on(unbound, 0) < unbound.size || (!fixed && bytes_on(buffer, 0) < buffer.size)) {
        for (int round = 0; round < 100; round++) {
            write_pages(buffer);
            write_pages(unbound);
        }
    }
    write_setting("0", "/proc/sys/kernel/numa_balancing");
    /* move_pages may not find a page that still awaits a hinting fault. */
    write_pages(buffer);
    write_pages(unbound);
}

/* With no range policy, the policy of whichever thread uses a page decides. */
SCENARIO(numa_balancing)
{
    struct range buffer = map_private(4 * MIB);

    unbound = map_private(MIB);
    write_pages(unbound);
    move_to(0, unbound, 3);
    if (fixed)
        bind_range(buffer, 2);
    else
        bind_thread(2);
    write_pages(buffer);
    in_thread("worker", access_until_balanced, buffer);
    report_range("buffer", buffer);
    report_range("unbound", unbound);
}

/* Reclaim reports failure when it only demotes, so the result is of no interest. */
static void ask_for_reclaim(void)
{
    int request = open(RECLAIMED_GROUP "/memory.reclaim", O_WRONLY);

    REQUIRE(write(request, "8M", 2) == 2 || errno == EAGAIN);
    close(request);
}

static void enter_reclaimed_group(void)
{
    write_setting("+memory", CGROUP_V2 "/cgroup.subtree_control");
    REQUIRE(mkdir(RECLAIMED_GROUP, 0755) == 0 || errno == EEXIST);
    write_setting("0", RECLAIMED_GROUP "/cgroup.procs");
}

SCENARIO(demotion)
{
    struct range buffer;

    enter_reclaimed_group();
    buffer = written_on(2);
    if (fixed)
        REQUIRE(mlock(buffer.start, buffer.size) == 0);
    unbound = map_private(MIB);
    write_pages(unbound);
    while (!bytes_on(unbound, SLOW_NODE) || (!fixed && !bytes_on(buffer, SLOW_NODE)))
        ask_for_reclaim();
    report_range("buffer", buffer);
    report_range("unbound", unbound);
}

SCENARIO(demotion_strikes_many_mappings)
{
    enter_reclaimed_group();
    struct range by_range = written_on(2), by_thread = map_private(MIB);

    bind_thread(2);
    write_pages(by_thread);
    while (!bytes_on(by_range, SLOW_NODE) || !bytes_on(by_thread, SLOW_NODE))
        ask_for_reclaim();
}

/* Run with demotion turned off. */
SCENARIO(demotion_remedy_turn_off)
{
    struct range buffer;

    enter_reclaimed_group();
    buffer = written_on(2);
    for (int round = 0; round < 4; round++)
        ask_for_reclaim();
    report_range("buffer", buffer);
}

/* The crowd takes half of the node. One that took all of it would push the buffer out. */
SCENARIO(demotion_remedy_free_memory)
{
    struct range buffer = written_on(2);
    struct range crowd = map_huge(128 * MIB);

    bind_range(crowd, 2);
    REQUIRE(mlock(crowd.start, crowd.size) == 0);
    report_range("buffer", buffer);
}

/* The node keeps its other blocks, so a policy still names it. */
static void replug_block(uint64_t frame)
{
    const size_t block_size = 128 * MIB;
    size_t block = frame * PAGE / block_size;

    write_setting("offline", "/sys/devices/system/memory/memory%zu/state", block);
    write_setting("online_movable", "/sys/devices/system/memory/memory%zu/state", block);
}

SCENARIO(hotplug)
{
    struct range buffer = written_on(SLOW_NODE);

    replug_block(frame_of(buffer.start));
    if (fixed)
        bind_and_move(buffer, SLOW_NODE);
    report_range("buffer", buffer);
}

SCENARIO(hotplug_remedy_node_that_stays)
{
    struct range buffer = written_on(2);
    struct range probe = written_on(SLOW_NODE);
    uint64_t frame = frame_of(probe.start);

    REQUIRE(munmap(probe.start, probe.size) == 0);
    replug_block(frame);
    report_range("buffer", buffer);
}

/* Pages may not stay pinned in movable memory, and the slow node has no other kind. */
SCENARIO(moved_by_kernel)
{
    struct range buffer = written_on(fixed ? 2 : SLOW_NODE);

    pin_pages(buffer);
    report_range("buffer", buffer);
}

/* Run with one huge page on node 2 and one on node 0, so the replacement has to be remote. */
SCENARIO(moved_by_memory_failure)
{
    struct range buffer = map_with(HUGE_PAGE, MAP_PRIVATE | MAP_HUGETLB, -1);

    require_lab();
    bind_range(buffer, 2);
    write_pages(buffer);
    advise(part_of(buffer, 0, PAGE), ADVICE_SOFT_OFFLINE);
    if (fixed)
        bind_and_move(buffer, 2);
    read_and_report(buffer);
}

static uint64_t sum_of_frames(struct range range)
{
    uint64_t sum = 0;

    for (size_t offset = 0; offset < range.size; offset += 32 * PAGE)
        sum += frame_of(range.start + offset);
    return sum;
}

/* Compaction fills only blocks that are partly in use, so some pages have to stay. */
static void thin_out(struct range range)
{
    const size_t stride = 16 * PAGE;

    for (size_t offset = 0; offset < range.size; offset += stride)
        advise(part_of(range, offset + PAGE, stride - PAGE), MADV_DONTNEED);
}

/* Compaction moves pages only upwards, so keep the lowest of several buffers whole. */
static struct range below_free_space(size_t count)
{
    struct range buffers[MOST_BUFFERS];
    size_t lowest = 0;

    for (size_t i = 0; i < count; i++) {
        buffers[i] = written_on(2);
        if (sum_of_frames(buffers[i]) < sum_of_frames(buffers[lowest]))
            lowest = i;
    }
    for (size_t i = 0; i < count; i++) {
        if (i != lowest)
            thin_out(buffers[i]);
    }
    return buffers[lowest];
}

/*
 * Lower pages get the free ones first, and a CPU may keep many freed pages to itself, so each try
 * frees more.
 */
SCENARIO(compaction)
{
    struct range buffer;
    uint64_t before;
    int tries = 0;

    /* Compaction leaves huge pages where they are. */
    REQUIRE(prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0) == 0);
    do {
        REQUIRE(tries++ < 10);
        buffer = below_free_space(MIN(4 << tries, MOST_BUFFERS));
        before = sum_of_frames(buffer);
        write_setting("1", "/sys/devices/system/node/node2/compact");
    } while (sum_of_frames(buffer) == before);
    report_range("buffer", buffer);
}

/* A page must be seen unchanged in one scan before the next merges it. */
static void merge_equal_pages(struct range first, struct range second)
{
    long enough_scans = read_setting(KSM "full_scans") + 4;

    advise(first, MADV_MERGEABLE);
    advise(second, MADV_MERGEABLE);
    write_setting("1", KSM "run");
    while (read_setting(KSM "full_scans") < enough_scans)
        usleep(10000);
    write_setting("0", KSM "run");
}

SCENARIO(ksm_merge)
{
    struct range first = written_on(2);
    struct range second = written_on(fixed ? 2 : 3);

    merge_equal_pages(first, second);
    REQUIRE(frame_of(first.start) == frame_of(second.start));
    report_range("first", first);
    report_range("second", second);
}

SCENARIO(ksm_unmerged_by_write)
{
    struct range first = written_on(2);
    struct range second = written_on(3);

    merge_equal_pages(first, second);
    REQUIRE(frame_of(first.start) == frame_of(second.start));
    write_pages(first);
    write_pages(second);
    report_range("first", first);
    report_range("second", second);
}

/* The setting cannot change while any page is merged, so everything is unmerged first. */
SCENARIO(ksm_merge_remedy_within_nodes)
{
    struct range first = written_on(2);
    struct range second = written_on(3);
    int setting;

    merge_equal_pages(first, second);
    setting = open(KSM "merge_across_nodes", O_WRONLY);
    REQUIRE(write(setting, "0", 1) < 0 && errno == EBUSY);
    write_setting("2", KSM "run");
    REQUIRE(write(setting, "0", 1) == 1);
    merge_equal_pages(first, second);
    report_range("first", first);
    report_range("second", second);
}

SCENARIO(ksm_merge_remedy_not_mergeable)
{
    struct range first = written_on(2);
    struct range second = written_on(3);
    struct range witness = written_on(2);

    merge_equal_pages(first, witness);
    REQUIRE(frame_of(first.start) == frame_of(witness.start));
    report_range("first", first);
    report_range("second", second);
}
