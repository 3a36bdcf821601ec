/* Policy calls that fail, or do less than their caller thinks. */
#include "support/workload.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/prctl.h>

#define OFFLINE_NODE 9

/* Returns the errno, or 0. */
static int try_to_bind(struct range range, int node, unsigned flags)
{
    unsigned long nodes = NODE(node);

    return mbind(range.start, range.size, MPOL_BIND, &nodes, MAXNODE, flags) == 0 ? 0 : errno;
}

SCENARIO(mask_truncated)
{
    struct range buffer = map_private(4 * MIB);
    unsigned long nodes = NODE(2) | NODE(3);

    REQUIRE(mbind(buffer.start, buffer.size, MPOL_INTERLEAVE, &nodes, fixed ? 5 : 4, 0) == 0);
    write_and_report(buffer);
}

SCENARIO(mask_narrowed)
{
    struct range buffer = map_private(4 * MIB);

    set_range_policy(buffer, fixed ? MODE_PREFERRED_MANY : MPOL_PREFERRED, NODE(2) | NODE(3), 0);
    write_and_report(buffer);
}

SCENARIO(mask_narrowed_offline)
{
    set_thread_policy(MPOL_INTERLEAVE, NODE(2) | NODE(fixed ? 3 : OFFLINE_NODE));
    write_and_report(map_private(4 * MIB));
}

static void deny_system_call(unsigned number)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog program = {sizeof(filter) / sizeof(*filter), filter};

    REQUIRE(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    REQUIRE(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0);
}

SCENARIO(call_denied)
{
    struct range buffer = map_private(4 * MIB);

    deny_system_call(fixed ? SYS_migrate_pages : SYS_mbind);
    REQUIRE(try_to_bind(buffer, 2, 0) == (fixed ? 0 : EPERM));
    write_and_report(buffer);
}

/* The same errno as call_denied, but from the policy code. */
SCENARIO(call_failed_privilege)
{
    const uid_t nobody = 65534;
    struct range buffer = map_private(4 * MIB);

    REQUIRE(setuid(nobody) == 0);
    REQUIRE(try_to_bind(buffer, 2, fixed ? MPOL_MF_MOVE : MPOL_MF_MOVE_ALL) == (fixed ? 0 : EPERM));
    write_and_report(buffer);
}

SCENARIO(call_failed_unaligned)
{
    struct range buffer = map_private(4 * MIB);
    size_t header = fixed ? 0 : 16;

    REQUIRE(try_to_bind(part_of(buffer, header, buffer.size - header), 2, 0) ==
            (fixed ? 0 : EINVAL));
    write_and_report(buffer);
}

SCENARIO(call_failed_offline_node)
{
    unsigned long nodes = NODE(fixed ? 2 : OFFLINE_NODE);

    REQUIRE(set_mempolicy(MPOL_BIND, &nodes, MAXNODE) == (fixed ? 0 : -1));
    write_and_report(map_private(4 * MIB));
}

SCENARIO(call_failed_hole)
{
    struct range buffer = map_private(4 * MIB);
    struct range asked = {buffer.start, buffer.size + (fixed ? 0 : PAGE)};

    REQUIRE(try_to_bind(asked, 2, 0) == (fixed ? 0 : EFAULT));
    write_and_report(buffer);
}

/* This failure leaves the old policy, so the pages on node 0 break nothing. */
SCENARIO(call_failed_strict)
{
    struct range buffer = map_private(4 * MIB);

    write_pages(buffer);
    REQUIRE(try_to_bind(buffer, 2, MPOL_MF_STRICT | (fixed ? MPOL_MF_MOVE : 0)) ==
            (fixed ? 0 : EIO));
    report_range("buffer", buffer);
}

SCENARIO(every_call)
{
    struct range buffer = written_on(2);
    unsigned long nodes;
    int mode;

    REQUIRE(get_mempolicy(NULL, NULL, 0, NULL, 0) == 0);
    REQUIRE(get_mempolicy(&mode, &nodes, MAXNODE, NULL, MPOL_F_MEMS_ALLOWED) == 0);
    REQUIRE(get_mempolicy(&mode, &nodes, MAXNODE, buffer.start, MPOL_F_ADDR) == 0);
    REQUIRE(mode == MPOL_BIND && nodes == NODE(2));
    REQUIRE(get_mempolicy(&mode, NULL, 0, buffer.start, MPOL_F_NODE | MPOL_F_ADDR) == 0);
    REQUIRE(mode == 2);
    REQUIRE(syscall(SYS_set_mempolicy_home_node, buffer.start, buffer.size, 2, 0) == 0);
    move_to(0, buffer, 2);
    REQUIRE(migrate_pages(0, MAXNODE, &nodes, &nodes) == 0);
    set_thread_policy(MPOL_INTERLEAVE | FLAG_STATIC_NODES, NODE(1) | NODE(2) | NODE(3));
    REQUIRE(try_to_bind(buffer, OFFLINE_NODE, 0) == EINVAL);
    report_range("buffer", buffer);
}
