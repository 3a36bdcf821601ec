"""Other threads, sharers and libraries: workloads/races.c, in_transit.c, peers.c, overrides.c."""

from checking.features import HUGE_PAGES
from checking.scenario import MIB, Spread, correct, mistake_with_remedies, needing, notice

from .common import ON_0, ON_1, ON_2, ON_3, OVER_2_3, touched_early, with_pid

THP = "/sys/kernel/mm/transparent_hugepage/enabled"
OVER_0_1 = {0: 2 * MIB, 1: 2 * MIB}
OVER_ALL = {node: MIB for node in range(4)}


def nothing_is_unknown(outcome):
    for finding in outcome.own("findings"):
        if finding["verdict"] == "unknown":
            yield f"{finding['bytes']} bytes are unknown: {finding['message']}"


def credits_numactl(outcome):
    sites = [each["site"] for each in outcome.own("findings") if each["cause"] == "remote-threads"]
    if not sites or not all(site["module"].endswith("/numactl") for site in sites):
        yield f"the policy is credited to {sites}"


def overriding(name):
    finding = notice("policy-overridden", 2 * MIB,
                     says="started under bind:0-1.*interleave:0-3.*came from workload")
    return mistake_with_remedies(name, OVER_ALL, finding,
                                 remedies={"turning-it-off": ON_0, "a-cpuset": OVER_0_1})


def unmoved_in_transit(name):
    return correct(name, {0: MIB // 4},
                   findings=[touched_early(MIB // 4), notice("call-failed", says="move_pages")])


IN_TRANSIT = [unmoved_in_transit(f"{looker}-meets-{entry}-entry")
              for looker in ("reading", "fault") for entry in ("migration", "cleared")]

HUGE_RACES = [
    correct("mapping-grows-below-huge-page", Spread(2 * MIB, {1, 2, 3}, on_each=False),
            before=f"echo always >{THP}", after=f"echo madvise >{THP}",
            checks=[nothing_is_unknown]),
    correct("two-threads-fault-on-one-huge-page", Spread(16 * MIB, {0, 1}, on_each=False)),
]

SCENARIOS = needing(HUGE_PAGES, HUGE_RACES) + IN_TRANSIT + [
    correct("mmap-races-mremap", ON_0, ranges={"taken": {0: MIB}}, findings=[touched_early()]),
    correct("peers-window", OVER_2_3, ranges={"peer": OVER_2_3}),
    correct("peers-hugetlb-window", ON_1),
    correct("peers-file-window", ON_2, ranges={"peer": ON_2}),
    correct("segment-moves-after-warm-up", ranges={"user": ON_3}),
    overriding("range-overrides-policy"),
    overriding("shared-range-overrides-policy"),
    correct("range-within-policy", OVER_0_1),
    correct("probe-outside-cpuset"),
    correct("preferred-many-outside-cpuset", findings=[notice("call-failed", says="cpuset")]),
    correct("mode-of-minus-one", findings=[notice("call-failed", says="mode -1 is not")]),
    correct("policy-is-numactls", command=with_pid("numactl --membind=1 memhog 4m"),
            side_effects=["remote-threads"], checks=[credits_numactl]),
]
