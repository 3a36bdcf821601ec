/* tmpfs, memfd, SysV and shared anonymous memory, whose policy belongs to the object. */
#include "support/workload.h"

#include <sys/shm.h>

#define OBJECT_SIZE (4 * MIB)

static int create_memfd(const char *name)
{
    int file = memfd_create(name, 0);

    REQUIRE(file >= 0 && ftruncate(file, OBJECT_SIZE) == 0);
    return file;
}

static struct range map_shared(int file)
{
    return map_with(OBJECT_SIZE, MAP_SHARED, file);
}

static void bind_object(int file, int node)
{
    struct range mapping = map_shared(file);

    bind_range(mapping, node);
    REQUIRE(munmap(mapping.start, mapping.size) == 0);
}

SCENARIO(tmpfs_filled_early)
{
    int file = create_file(TMPFS "filled-early", OBJECT_SIZE);
    struct range buffer = map_shared(file);

    if (fixed)
        bind_range(buffer, 2);
    write_file(file, OBJECT_SIZE);
    bind_range(buffer, 2);
    read_and_report(buffer);
}

SCENARIO(tmpfs_mount_policy)
{
    bind_thread(3);
    write_and_report(map_shared(create_file(BOUND_TMPFS "mounted", OBJECT_SIZE)));
}

SCENARIO(tmpfs_filled_by_write)
{
    int file = create_file(TMPFS "never-mapped-again", OBJECT_SIZE);

    bind_object(file, 2);
    write_file(file, OBJECT_SIZE);
}

SCENARIO(tmpfs_fallocate)
{
    int file = create_file(TMPFS "preallocated", OBJECT_SIZE);

    bind_object(file, 3);
    REQUIRE(fallocate(file, 0, 0, OBJECT_SIZE) == 0);
    write_and_report(map_shared(file));
}

static void bind_to_node_2(struct range range)
{
    bind_range(range, 2);
}

SCENARIO(memfd_policy_outlives_setter)
{
    int file = create_memfd("outlives");
    struct range first = map_shared(file);

    in_child("setter", bind_to_node_2, first);
    REQUIRE(munmap(first.start, first.size) == 0);
    bind_thread(3);
    write_and_report(map_shared(file));
}

/* The object's policy holds for a mapping that never saw an mbind. */
SCENARIO(memfd_moved_by_call)
{
    int file = create_memfd("moved");
    struct range buffer = map_shared(file);

    bind_object(file, 2);
    write_pages(buffer);
    move_to(0, part_of(buffer, 0, MIB), fixed ? 2 : 3);
    report_range("buffer", buffer);
}

SCENARIO(memfd_interleave)
{
    struct range buffer = map_with(3 * MIB, MAP_SHARED, create_memfd("interleaved"));

    set_range_policy(buffer, MPOL_INTERLEAVE, NODE(1) | NODE(2) | NODE(3), 0);
    write_and_report(buffer);
}

SCENARIO(memfd_private_copy)
{
    int file = create_memfd("copied");

    bind_object(file, 2);
    write_and_report(map_with(OBJECT_SIZE, MAP_PRIVATE, file));
}

SCENARIO(memfd_hole_punched)
{
    int file = create_memfd("punched");
    struct range buffer = map_shared(file);

    write_pages(buffer);
    bind_range(buffer, 2);
    REQUIRE(fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0,
                      fixed ? OBJECT_SIZE : 3 * MIB) == 0);
    write_and_report(buffer);
}

/* Unlike private memory, the pages survive MADV_DONTNEED and come back where they were. */
SCENARIO(shared_anonymous_discarded)
{
    struct range buffer = map_shared(-1);

    write_pages(buffer);
    bind_range(buffer, 2);
    advise(buffer, fixed ? MADV_REMOVE : MADV_DONTNEED);
    write_and_report(buffer);
}

/* The moves show the mapping's new policy before the call has returned. */
SCENARIO(shared_anonymous_unbound_and_moved)
{
    struct range buffer = map_shared(-1);

    bind_range(buffer, 2);
    write_pages(buffer);
    set_range_policy(buffer, MPOL_DEFAULT, 0, MPOL_MF_MOVE);
    report_range("buffer", buffer);
}

static void write_under_other_policy(struct range buffer)
{
    bind_thread(3);
    write_pages(buffer);
    report_range("child", buffer);
}

/* Fork does not copy the page tables of shared memory, and the parent never touches it. */
SCENARIO(shared_anonymous_child_writes)
{
    struct range buffer = map_shared(-1);
    pid_t child = fork_paused("child", write_under_other_policy, buffer);

    bind_range(buffer, 2);
    resume(child);
    report_range("parent", buffer);
}

SCENARIO(shared_anonymous_thp)
{
    struct range buffer = map_shared(-1);

    advise(buffer, MADV_HUGEPAGE);
    set_range_policy(buffer, MPOL_INTERLEAVE, NODE(2) | NODE(3), 0);
    write_pages(buffer);
    REQUIRE(is_transparent_huge(buffer.start));
    report_range("buffer", buffer);
}

SCENARIO(sysv_detached)
{
    struct range buffer = map_sysv(OBJECT_SIZE, 0);

    bind_range(buffer, 2);
    write_pages(buffer);
    report_doomed("buffer", buffer);
    REQUIRE(shmdt(buffer.start) == 0);
}
