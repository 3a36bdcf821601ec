"""What a scenario can need of its guest, and the shell test by which the guest is asked."""

MM = "/sys/kernel/mm"
HUGE_PAGES = "transparent huge pages"
MEDIUM_PAGES = "mTHP"
WEIGHTED_INTERLEAVE = "weighted interleave"
BALANCING = "automatic NUMA balancing"
CPUSET_V1 = "cgroup v1 cpusets"
# These two come with the modules and the host's files, which a bare guest lacks.
BLOCK_DEVICES = "block devices"
HOST_PROGRAMS = "programs of the host"
WIDE_MREMAP = "mremap of several mappings"
USERFAULT_MOVE = "UFFDIO_MOVE"
GUARD_REGIONS = "MADV_GUARD_INSTALL"

TESTS = {
    HUGE_PAGES: f"[ -d {MM}/transparent_hugepage ]",
    MEDIUM_PAGES: f"[ -d {MM}/transparent_hugepage/hugepages-64kB ]",
    WEIGHTED_INTERLEAVE: f"[ -d {MM}/mempolicy/weighted_interleave ]",
    BALANCING: "[ -e /proc/sys/kernel/numa_balancing ]",
    CPUSET_V1: "[ -e /tmp/cpuset-v1/cpuset.mems ]",
    BLOCK_DEVICES: "[ -b /dev/zram0 ]",
    HOST_PROGRAMS: "[ -d /usr/bin ]",
    WIDE_MREMAP: "workload can-move-several-mappings >/dev/null 2>&1",
    USERFAULT_MOVE: "workload can-move-by-userfaultfd >/dev/null 2>&1",
    GUARD_REGIONS: "workload can-install-guards >/dev/null 2>&1",
}
