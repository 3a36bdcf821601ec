"""Private memory: workloads/anonymous.c, huge_pages.c, populating.c and swap.c."""

from checking.features import BLOCK_DEVICES, HUGE_PAGES, MEDIUM_PAGES, USERFAULT_MOVE
from checking.scenario import MIB, Spread, correct, mistake, needing, notice, violation

from .common import ON_0, ON_2, ON_3, OVER_1_2_3, touched_early

MTHP = "/sys/kernel/mm/transparent_hugepage/hugepages-64kB/enabled"
WITH_SWAP = dict(before="busybox swapon /dev/zram0", after="busybox swapoff /dev/zram0")
ONE_MIB_COPIED = {"parent": ON_0, "child": {0: 3 * MIB, 3: MIB}}


def collapsed_outside(name, **details):
    return mistake(name, {0: 2 * MIB}, violation("huge-page-collapse", MIB // 2),
                   fixed={2: 2 * MIB}, **details)


def collapsed_out_of_pattern(name, **details):
    return mistake(name, Spread(2 * MIB, {2, 3}, on_each=False), notice("huge-page-collapse", MIB),
                   fixed={2: MIB, 3: MIB}, **details)


def filled_by_another(name):
    return mistake(name, ON_0, violation("foreign-fault", 4 * MIB, actor="writer"), fixed=ON_2,
                   beyond_tracepoints=True)


ANONYMOUS = [
    mistake("heap-touched-early", ON_0, touched_early(), fixed=ON_2),
    correct("heap-shrinks", ranges={"kept": {2: MIB}, "released": {2: 3 * MIB}}),
    correct("stack-grows", {2: MIB}),
    correct("zero-page-replaced", {2: MIB}),
    correct("copy-under-thread-policy", ranges=ONE_MIB_COPIED),
    correct("copy-under-range-policy", ranges={"parent": ON_2, "child": ON_2}),
    mistake("page-reused-not-copied", None, touched_early(3 * MIB, "parent"),
            ranges={"parent": {0: 3 * MIB, 2: MIB}, "child": ON_0}, fixed={"parent": ON_2}),
    mistake("shared-not-moved", None, violation("shared-not-moved", 4 * MIB, "child"),
            ranges={"parent": ON_2, "child": ON_2}, fixed={"child": ON_3}),
    correct("wipe-on-fork", ranges={"parent": ON_2, "child": {2: 2 * MIB}}),
    correct("touches-alternate-between-tables", OVER_1_2_3, findings=[touched_early(3 * MIB)]),
]

TRANSPARENT_HUGE_PAGES = [
    mistake("thp-touched-early", {0: 2 * MIB, 2: 2 * MIB}, touched_early(2 * MIB), fixed=ON_2),
    correct("thp-interleave", {1: 4 * MIB, 2: 4 * MIB, 3: 4 * MIB}),
    correct("mthp-interleave", {1: MIB // 2, 2: MIB // 2, 3: MIB // 2}, needs=[MEDIUM_PAGES],
            before=f"echo madvise >{MTHP}", after=f"echo never >{MTHP}"),
    correct("thp-zero-page", {}),
    correct("thp-split", {2: 5 * MIB // 2}, ranges={"cut": {2: MIB}}),
    correct("thp-copy-on-write", ranges=ONE_MIB_COPIED),
    mistake("thp-moved-whole", {2: 2 * MIB, 3: 2 * MIB},
            violation("moved-by-call", 2 * MIB, actor="main"), fixed=ON_2),
    collapsed_outside("collapse-by-madvise"),
    collapsed_outside("collapse-by-khugepaged", beyond_tracepoints=True),
    collapsed_out_of_pattern("collapse-flattens-interleave"),
    collapsed_out_of_pattern("collapse-shmem", beyond_tracepoints=True),
    correct("collapse-fills-holes", {2: 2 * MIB}),
]

HUGETLB = [
    mistake("hugetlb-touched-early", ON_0, touched_early(), fixed=ON_2),
    correct("hugetlb-interleave", {1: 2 * MIB, 2: 2 * MIB}),
    correct("hugetlb-copy-on-write", ranges={"parent": ON_0, "child": {0: 2 * MIB, 2: 2 * MIB}}),
    correct("hugetlb-shared", ON_2, ranges={"child": ON_2}),
    correct("hugetlb-sysv", ON_2),
    mistake("hugetlb-fallocated", ON_0, violation("foreign-fault", 4 * MIB), fixed=ON_2),
    mistake("hugetlb-short", None, notice("hugetlb-short", where="victim"), fixed=ON_2),
]

WITHOUT_USER_FAULTS = [
    mistake("map-populate", ON_0, touched_early(), fixed=ON_2),
    mistake("mlock-before-policy", ON_0, touched_early(), fixed=ON_2),
    correct("madvise-populate", OVER_1_2_3),
    mistake("system-call-copy", ON_0, touched_early(), fixed=ON_2),
    filled_by_another("foreign-fault"),
    filled_by_another("foreign-fault-proc-mem"),
    filled_by_another("userfaultfd-process"),
    correct("userfaultfd-thread", ON_2),
    correct("userfaultfd-move", {2: 3 * MIB}, ranges={"source": {2: MIB}}, needs=[USERFAULT_MOVE]),
]

SWAP = [
    correct("swapped-out", {2: MIB}, **WITH_SWAP),
    correct("swap-in-repairs", ON_2, **WITH_SWAP),
    correct("swap-in-shared-memory", ON_2, **WITH_SWAP),
    mistake("shared-memory-swapped-out", {0: MIB}, touched_early(MIB), fixed={}, **WITH_SWAP),
    mistake("memfd-bound-in-swap", {0: MIB}, touched_early(MIB), fixed={}, **WITH_SWAP),
    mistake("swap-cache-hit", ON_3, violation("swap-in", 4 * MIB), fixed=ON_2, **WITH_SWAP),
    mistake("swap-in-by-swapoff", ON_0, violation("swap-in", 4 * MIB), fixed=ON_2,
            beyond_tracepoints=True, **WITH_SWAP),
]

SCENARIOS = ANONYMOUS + needing(HUGE_PAGES, TRANSPARENT_HUGE_PAGES) + HUGETLB + \
    WITHOUT_USER_FAULTS + needing(BLOCK_DEVICES, SWAP)
