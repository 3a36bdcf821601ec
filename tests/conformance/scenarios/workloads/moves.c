/* Pages that a system call moves. */
#include "support/workload.h"

#include <sys/uio.h>

SCENARIO(moved_by_call)
{
    struct range buffer = written_on(2);

    if (fixed)
        bind_and_move(part_of(buffer, 0, MIB), 3);
    else
        move_to(0, part_of(buffer, 0, MIB), 3);
    report_range("buffer", buffer);
}

SCENARIO(moved_and_moved_back)
{
    struct range buffer = written_on(2);

    move_to(0, part_of(buffer, 0, 2 * MIB), 3);
    move_to(0, part_of(buffer, 0, fixed ? 2 * MIB : MIB), 2);
    report_range("buffer", buffer);
}

SCENARIO(moved_without_policy)
{
    struct range buffer = map_private(4 * MIB);

    write_pages(buffer);
    move_to(0, part_of(buffer, 0, MIB), 3);
    report_range("buffer", buffer);
}

SCENARIO(moved_from_thread_policy)
{
    struct range buffer = map_private(4 * MIB);

    set_thread_policy(MPOL_BIND, NODE(2) | (fixed ? NODE(3) : 0));
    write_pages(buffer);
    move_to(0, buffer, 3);
    report_range("buffer", buffer);
}

SCENARIO(moved_out_of_interleave)
{
    struct range buffer = map_private(4 * MIB);

    set_range_policy(buffer, MPOL_INTERLEAVE, NODE(2) | NODE(3), 0);
    write_pages(buffer);
    if (!fixed)
        move_to(0, part_of(buffer, 0, MIB), 0);
    report_range("buffer", buffer);
}

SCENARIO(moved_into_interleave)
{
    struct range buffer = map_private(3 * MIB);

    write_pages(buffer);
    set_range_policy(buffer, MPOL_INTERLEAVE, NODE(1) | NODE(2) | NODE(3), MPOL_MF_MOVE);
    report_range("buffer", buffer);
}

static void let_outsider_move(task_body *move)
{
    struct range buffer = map_private(4 * MIB);
    pid_t mover = fork_paused("mover", move, buffer);

    bind_range(buffer, 2);
    write_pages(buffer);
    resume(mover);
    if (fixed)
        bind_range(buffer, 3);
    report_range("buffer", buffer);
}

static void move_parents_pages(struct range buffer)
{
    move_to(getppid(), buffer, 3);
}

SCENARIO(move_pages_by_outsider)
{
    let_outsider_move(move_parents_pages);
}

static void migrate_from_2_to_3(pid_t owner)
{
    unsigned long from = NODE(2);
    unsigned long to = NODE(3);
    long unmoved = migrate_pages(owner, MAXNODE, &from, &to);

    REQUIRE(unmoved >= 0);
    report_number("unmoved", unmoved);
}

static void migrate_parent(struct range unused)
{
    (void)unused;
    migrate_from_2_to_3(getppid());
}

SCENARIO(migrate_pages_by_outsider)
{
    let_outsider_move(migrate_parent);
}

SCENARIO(migrate_pages_by_owner)
{
    struct range buffer = written_on(2);

    if (fixed)
        set_range_policy(buffer, MPOL_BIND, NODE(2) | NODE(3), 0);
    migrate_from_2_to_3(0);
    report_range("buffer", buffer);
}

static void move_shared_pages(struct range buffer)
{
    if (fixed)
        write_pages(buffer);
    set_range_policy(buffer, MPOL_BIND, NODE(3), MPOL_MF_MOVE_ALL);
    report_range("child", buffer);
}

/* What MOVE_ALL puts right for the child it puts wrong for the parent. */
SCENARIO(moved_by_sharer)
{
    struct range buffer = written_on(2);

    in_child("mover", move_shared_pages, buffer);
    report_range("parent", buffer);
}

/* The only scenario in its guest that calls move_pages, or moves between nodes 1 and 3. */
SCENARIO(bouncing_pages)
{
    struct range buffer = map_private(MIB);
    struct range settled = map_private(MIB);
    struct range pinned = map_private(4 * PAGE);
    struct iovec held = {pinned.start, pinned.size};
    int holder[2];

    write_pages(buffer);
    for (int round = 0; round < 2; round++) {
        move_to(0, buffer, 3);
        move_to(0, buffer, 1);
    }
    write_pages(settled);
    move_to(0, settled, 1);

    /* A page that a pipe refers to cannot migrate. */
    write_pages(pinned);
    REQUIRE(pipe(holder) == 0 && vmsplice(holder[1], &held, 1, 0) == (ssize_t)pinned.size);
    REQUIRE(try_to_move(0, pinned, 3) == 4);

    report_range("buffer", buffer);
    report_range("settled", settled);
    report_range("pinned", pinned);
}
