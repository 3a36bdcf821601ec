/* The heap, the stack, the zero page, copy-on-write and the order of touches. */
#include "support/workload.h"

static struct range grow_heap(size_t size)
{
    uintptr_t end = (uintptr_t)sbrk(0);
    size_t padding = -end % PAGE;

    REQUIRE((uintptr_t)sbrk((intptr_t)(padding + size)) == end);
    return (struct range){(char *)(end + padding), size};
}

SCENARIO(heap_touched_early)
{
    struct range buffer = grow_heap(4 * MIB);

    if (!fixed)
        write_pages(buffer);
    bind_range(buffer, 2);
    write_and_report(buffer);
}

SCENARIO(heap_shrinks)
{
    struct range buffer = grow_heap(4 * MIB);

    bind_range(buffer, 2);
    write_pages(buffer);
    report_doomed("released", part_of(buffer, MIB, 3 * MIB));
    REQUIRE(brk(buffer.start + MIB) == 0);
    report_range("kept", part_of(buffer, 0, MIB));
}

static char *stack_bottom(void)
{
    FILE *maps = fopen("/proc/self/maps", "r");
    char line[512];

    REQUIRE(maps != NULL);
    do
        REQUIRE(fgets(line, sizeof(line), maps) != NULL);
    while (!strstr(line, "[stack]"));
    fclose(maps);
    return (char *)strtoul(line, NULL, 16);
}

/* The lowest page has the policy, and the stack carries it along as it grows. */
SCENARIO(stack_grows)
{
    struct range lowest = {stack_bottom(), PAGE};
    struct range grown = {lowest.start + PAGE - MIB, MIB};

    bind_and_move(lowest, 2);
    for (size_t offset = grown.size; offset; offset -= PAGE)
        write_pages(part_of(grown, offset - PAGE, PAGE));
    report_range("buffer", grown);
}

SCENARIO(zero_page_replaced)
{
    struct range buffer = map_private(4 * MIB);

    read_pages(buffer);
    bind_range(buffer, 2);
    write_pages(part_of(buffer, MIB, MIB));
    report_range("buffer", buffer);
}

static void copy_one_mebibyte(struct range buffer)
{
    bind_thread(3);
    write_pages(part_of(buffer, 0, MIB));
    report_range("child", buffer);
}

SCENARIO(copy_under_thread_policy)
{
    struct range buffer = map_private(4 * MIB);

    write_pages(buffer);
    in_child("child", copy_one_mebibyte, buffer);
    report_range("parent", buffer);
}

SCENARIO(copy_under_range_policy)
{
    struct range buffer = written_on(2);

    in_child("child", copy_one_mebibyte, buffer);
    report_range("parent", buffer);
}

static void report_as_child(struct range buffer)
{
    report_range("child", buffer);
}

SCENARIO(shared_by_fork)
{
    struct range buffer = written_on(2);

    in_child("child", report_as_child, buffer);
    report_range("parent", buffer);
}

/* While the child lives a write copies the page; afterwards it reuses it where it is. */
SCENARIO(page_reused_not_copied)
{
    struct range buffer = map_private(4 * MIB);
    pid_t child;

    write_pages(buffer);
    child = fork_paused("child", report_as_child, buffer);
    bind_range(buffer, 2);
    write_pages(part_of(buffer, 0, fixed ? buffer.size : MIB));
    resume(child);
    write_pages(buffer);
    report_range("parent", buffer);
}

static void rebind_in_child(struct range buffer)
{
    bind_and_move(buffer, 3);
    if (fixed)
        write_pages(buffer);
    report_range("child", buffer);
}

SCENARIO(shared_not_moved)
{
    struct range buffer = written_on(2);

    in_child("child", rebind_in_child, buffer);
    report_range("parent", buffer);
}

SCENARIO(wipe_on_fork)
{
    struct range buffer = written_on(2);

    advise(part_of(buffer, 0, MIB), MADV_WIPEONFORK);
    advise(part_of(buffer, 3 * MIB, MIB), MADV_DONTFORK);
    in_child("child", report_as_child, buffer);
    report_range("parent", buffer);
}

/* Its halves share no page table but the top one, and are touched in turn. */
SCENARIO(touches_alternate_between_tables)
{
    char *border = (char *)0x610000000000;
    struct range buffer = {border - 3 * MIB / 2, 3 * MIB};

    REQUIRE(mmap(buffer.start, buffer.size, PROT_READ | PROT_WRITE,
                 MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0) == buffer.start);
    set_range_policy(buffer, MPOL_INTERLEAVE, NODE(1) | NODE(2) | NODE(3), 0);
    for (size_t offset = 0; offset < buffer.size / 2; offset += PAGE)
        buffer.start[offset] = border[offset] = 1;
    bind_range(buffer, 0);
    report_range("buffer", buffer);
}
