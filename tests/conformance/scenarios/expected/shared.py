"""Memory that belongs to an object: workloads/files.c and shared_memory.c."""

from checking.features import BLOCK_DEVICES, HUGE_PAGES
from checking.scenario import MIB, Spread, correct, mistake, needing, notice, violation

from .common import ON_0, ON_2, ON_3, OVER_1_2_3, OVER_2_3, touched_early

FILES = [
    mistake("file-ignores-policy", ON_0,
            violation("file-ignores-policy", 4 * MIB, path="/tmp/ramfs/table"), fixed=ON_2),
    correct("private-file-written", ON_2),
    mistake("private-file-partly-written", {0: 3 * MIB, 2: MIB},
            violation("file-ignores-policy", 3 * MIB), fixed=ON_2),
    correct("cache-interleaved", Spread(4 * MIB, {2, 3})),
    mistake("file-truncated", {0: MIB}, violation("file-ignores-policy", MIB), fixed={}),
]

FILES_ON_DISK = [
    correct("shared-file-moved", ON_2),
    mistake("cached-elsewhere", ON_0,
            notice("cached-elsewhere", 4 * MIB, path="/tmp/disk/dictionary"), fixed=ON_2),
    correct("private-file-read", ON_2),
    correct("cache-filled-by-write", files={"/tmp/disk/filled-by-write": ON_2}),
    correct("cache-filled-by-read", files={"/tmp/disk/filled-by-read": ON_3}),
    correct("cache-evicted-and-refilled", ON_2),
]

SHARED_MEMORY = [
    mistake("tmpfs-filled-early", ON_0, touched_early(), fixed=ON_2, beyond_tracepoints=True),
    correct("shared-anonymous-unbound-and-moved", ON_0),
    correct("tmpfs-mount-policy", ON_2),
    correct("tmpfs-filled-by-write", files={"/dev/shm/never-mapped-again": ON_2},
            beyond_tracepoints=True),
    correct("tmpfs-fallocate", ON_3),
    correct("memfd-policy-outlives-setter", ON_2),
    mistake("memfd-moved-by-call", {2: 3 * MIB, 3: MIB},
            violation("moved-by-call", MIB, actor="main"), fixed=ON_2),
    correct("memfd-interleave", OVER_1_2_3),
    correct("memfd-private-copy", ON_2),
    mistake("memfd-hole-punched", {0: MIB, 2: 3 * MIB}, touched_early(MIB), fixed=ON_2),
    mistake("shared-anonymous-discarded", ON_0, touched_early(), fixed=ON_2),
    correct("shared-anonymous-child-writes", ranges={"parent": {}, "child": ON_2}),
    correct("shared-anonymous-thp", OVER_2_3, needs=[HUGE_PAGES]),
    correct("sysv-detached", ON_2),
]

SCENARIOS = FILES + needing(BLOCK_DEVICES, FILES_ON_DISK) + SHARED_MEMORY
