"""Real programs under numactl, with Debian's own settings for huge pages and balancing."""

from checking.features import HOST_PROGRAMS
from checking.outcome import by_node
from checking.scenario import MIB, correct

from .common import with_pid

PROGRAMS = {
    "memhog": ("memhog 64m", 64 * MIB),
    "sort": ("sort -S 32M /tmp/lines", 6 * MIB),
    "python3": ("""/usr/bin/python3 -S -c 'b = b"x" * (32 << 20)'""", 32 * MIB),
}
POLICIES = {"membind": ("2", {2}), "interleave": ("1-3", {1, 2, 3}), "preferred": ("3", {3})}


def settings(huge_pages, balancing):
    """A real-time kernel has neither."""
    return (f"{{ echo {huge_pages} >/sys/kernel/mm/transparent_hugepage/enabled; "
            f"echo {balancing} >/proc/sys/kernel/numa_balancing; }} 2>/dev/null || :")


def has_buffer(size, nodes):
    def check(outcome):
        anonymous = [by_node(each) for each in outcome.own("regions")
                     if each["kind"] == "anonymous"]
        largest = max(anonymous, key=lambda placed: sum(placed.values()), default={})
        if set(largest) != nodes or sum(largest.values()) < size:
            yield f"the largest region has {largest}, not {size} bytes or more over {nodes}"
    return check


def under_numactl(program, policy):
    command, size = PROGRAMS[program]
    node_list, nodes = POLICIES[policy]
    command = with_pid(f"numactl --{policy}={node_list} {command}")
    return correct(f"{program}-{policy}", command=f"taskset -c 0,1 {command}",
                   before=settings("always", 1), after=settings("madvise", 0),
                   checks=[has_buffer(size, nodes)],
                   needs=[] if program == "memhog" else [HOST_PROGRAMS])


SCENARIOS = [under_numactl(program, policy) for program in PROGRAMS for policy in POLICIES]
