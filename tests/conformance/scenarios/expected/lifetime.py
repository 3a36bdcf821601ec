"""The life of mappings and processes: workloads/mappings.c and processes.c."""

from checking.features import GUARD_REGIONS, WIDE_MREMAP
from checking.scenario import MIB, correct, mistake, needing

from .common import ON_0, ON_2, ON_3, OVER_2_3, touched_early


def pieces(head, middle, tail):
    """The nodes of a 4 MiB buffer that is cut after 1 MiB and after 2."""
    return {"head": {head: MIB}, "middle": {middle: MIB}, "tail": {tail: 2 * MIB}}


MAPPINGS = [
    mistake("partial-munmap", None, touched_early(where="head+middle+tail"),
            ranges=pieces(0, 0, 0), fixed=pieces(2, 2, 2)),
    correct("map-fixed", ranges={**pieces(2, 0, 2), "replaced": {2: MIB}}),
    mistake("reused-address", None, touched_early(where="first"),
            ranges={"first": ON_0, "second": ON_3}, fixed={"first": ON_2}),
    mistake("mremap-moves-and-grows", {0: 4 * MIB, 2: 2 * MIB}, touched_early(),
            fixed={2: 6 * MIB}),
    correct("mremap-grows-in-place", {2: 5 * MIB}),
    correct("mremap-shrinks", ranges={"kept": {2: MIB}, "released": {2: 3 * MIB}}),
    correct("mremap-interleave", OVER_2_3),
    correct("mremap-leaves-mapping", ranges={"moved": ON_2, "left": {2: MIB}}),
    correct("policy-splits-mapping", ranges=pieces(2, 3, 2)),
    mistake("mappings-merge", {2: 3 * MIB, 3: MIB}, touched_early(MIB), fixed=ON_2),
    mistake("dontneed", {0: MIB, 2: 2 * MIB}, touched_early(MIB), fixed={2: 2 * MIB}),
    correct("guard-region", {0: MIB, 2: 2 * MIB}, findings=[touched_early(MIB)],
            needs=[GUARD_REGIONS]),
]

SEVERAL_MAPPINGS_MOVED = [
    mistake("mremap-several-mappings", None, touched_early(2 * MIB, "bound"),
            ranges={"bound": {0: 2 * MIB}, "free": {0: 2 * MIB}}, fixed={"bound": {2: 2 * MIB}}),
    correct("mremap-across-gap", ranges={**pieces(3, 2, 3), "gap": {3: MIB}}),
    correct("mremap-fails-midway",
            ranges={"moved": {2: MIB}, "left": {2: 3 * MIB}, "vacated": {}}),
]

PROCESSES = [
    correct("vfork-child-writes", ON_2, ranges={"child": ON_3}),
    correct("exec-keeps-thread-policy", ON_2, ranges={"old": ON_3}),
    correct("exec-from-thread", ON_3, ranges={"old": ON_2}),
    mistake("killed", ON_0, touched_early(), fixed=ON_2),
    correct("reused-pid", ranges={"first": ON_2, "second": ON_0}),
    mistake("crowded-cpu", {0: 32 * MIB}, touched_early(32 * MIB), fixed={2: 32 * MIB}),
    mistake("pid-namespace", ON_0, touched_early(), fixed=ON_2),
]

SCENARIOS = MAPPINGS + needing(WIDE_MREMAP, SEVERAL_MAPPINGS_MOVED) + PROCESSES
