/*
 * Cpusets and their rebinding of policies. Node 0 stays in most of them, so that the process's
 * other memory is never out of place.
 */
#include "support/workload.h"

#include <sys/stat.h>

#define VERSION_2 "/sys/fs/cgroup"
#define VERSION_1 "/tmp/cpuset-v1"

static char group[128];

static void set_nodes(const char *nodes)
{
    write_setting(nodes, "%s/cpuset.mems", group);
}

static void enter_cpuset(const char *hierarchy, const char *nodes)
{
    static int serial;

    require_lab();
    if (strcmp(hierarchy, VERSION_2) == 0)
        write_setting("+cpuset", VERSION_2 "/cgroup.subtree_control");
    snprintf(group, sizeof(group), "%s/scenario-%d-%d", hierarchy, getpid(), serial++);
    REQUIRE(mkdir(group, 0755) == 0);
    write_setting("0", "%s/cpuset.cpus", group);
    set_nodes(nodes);
    write_setting("0", "%s/cgroup.procs", group);
}

/* Half is written before the change and half after, under the rebound policy. */
static struct range half_written(int mode, unsigned long nodes)
{
    struct range buffer = map_private(4 * MIB);

    set_range_policy(buffer, mode, nodes, 0);
    write_pages(part_of(buffer, 0, 2 * MIB));
    return buffer;
}

SCENARIO(cpuset_confines)
{
    enter_cpuset(VERSION_2, "2");
    write_and_report(map_private(4 * MIB));
}

SCENARIO(mask_narrowed_cpuset)
{
    struct range buffer = map_private(4 * MIB);

    enter_cpuset(VERSION_2, fixed ? "0,2-3" : "0,2");
    set_range_policy(buffer, MPOL_INTERLEAVE, NODE(2) | NODE(3), 0);
    write_and_report(buffer);
}

/* Pages keep their rank in the cpuset, and so does a plain mask. A static mask stays behind. */
SCENARIO(cpuset_change_static)
{
    struct range buffer;

    enter_cpuset(VERSION_2, "0-2");
    buffer = half_written(MPOL_BIND | (fixed ? 0 : FLAG_STATIC_NODES), NODE(2));
    set_nodes("0,2-3");
    write_and_report(buffer);
}

SCENARIO(cpuset_rebinds_relative)
{
    struct range buffer;

    enter_cpuset(VERSION_2, "0,2");
    buffer = half_written(MPOL_BIND | FLAG_RELATIVE_NODES, NODE(1));
    set_nodes("0,3");
    write_and_report(buffer);
}

SCENARIO(cpuset_rebinds_thread)
{
    struct range buffer = map_private(4 * MIB);

    enter_cpuset(VERSION_2, "0,2");
    bind_thread(2);
    write_pages(part_of(buffer, 0, 2 * MIB));
    set_nodes("0,3");
    write_and_report(buffer);
}

SCENARIO(cpuset_switched)
{
    struct range buffer;

    enter_cpuset(VERSION_2, "0,2");
    buffer = half_written(MPOL_BIND, NODE(2));
    enter_cpuset(VERSION_2, "0,3");
    write_and_report(buffer);
}

/* Version 1 rebinds the policy but leaves the pages, unless memory_migrate is set. */
SCENARIO(cpuset_v1_change)
{
    struct range buffer;

    enter_cpuset(VERSION_1, "0,2");
    write_setting(fixed ? "1" : "0", "%s/cpuset.memory_migrate", group);
    buffer = half_written(MPOL_BIND, NODE(2));
    set_nodes("0,3");
    write_and_report(buffer);
}
