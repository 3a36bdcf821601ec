"""The programs, the policies that they run under, and what each may rightly be blamed for."""

from dataclasses import dataclass

# numactl's option, and the policy as a report spells it. The JVM decides the lists: bound to one
# node it turns UseNUMA off, and G1 crashes if an interleave leaves out a node that has a CPU.
POLICIES = {"membind": ("--membind=1,2", "bind:1-2"),
            "interleave": ("--interleave=0,1,3", "interleave:0-1,3"),
            "preferred": ("--preferred=3", "preferred:3")}


@dataclass(frozen=True)
class Program:
    name: str  # of its file in guest/workloads
    needs: tuple  # commands or files of the host
    comm: str  # how the names of its processes begin
    processes: int = 1  # at least so many must have been stopped
    quick: str = ""  # the policy under which `make test` runs it
    replaces_policy: bool = False  # so numa_maps need not show numactl's
    own_policy: str = ""  # one that it sets itself, and that numa_maps must show
    misplaces: tuple = ()  # the causes of the violations that it really commits


def _stressor(name, **settings):
    return Program(f"stress-ng-{name}", ("stress-ng",), "stress-ng", processes=2, **settings)


# The last moves pages that it shares with the stopped ones, such as libc's: theirs must follow.
PROGRAMS = [
    _stressor("vm"),
    _stressor("mmap"),
    _stressor("mremap", quick="interleave"),
    _stressor("shm", quick="preferred"),
    Program("numademo", ("cc",), "numademo", replaces_policy=True),
    Program("postgresql", ("/usr/lib/postgresql/15/bin/postgres",), "postgres", processes=6),
    Program("redis", ("redis-cli",), "redis", processes=2, quick="membind"),
    Program("java-g1", ("java", "javac"), "java"),
    Program("java-parallel", ("java", "javac"), "java"),
    Program("qemu", ("qemu-system-x86_64",), "qemu", own_policy="bind:1"),
    _stressor("numa", replaces_policy=True,
              misplaces=("moved-by-call", "touched-before-policy", "numa-balancing")),
]


@dataclass(frozen=True)
class Run:
    program: Program
    policy: str

    @property
    def name(self):
        return f"{self.program.name}-{self.policy}"

    @property
    def option(self):
        return POLICIES[self.policy][0]


RUNS = [Run(program, policy) for program in PROGRAMS for policy in POLICIES]
