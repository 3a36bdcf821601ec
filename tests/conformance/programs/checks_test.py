"""The checks must notice a wrong report. Each case spoils one thing in a right one."""

import unittest

from checking.boot import Outcome
from checking.catalogue import Program, Run
from checking.judge import check_run
from checking.snapshot import read_snapshot

PAGE = 4096
SNAPSHOT = """==> /proc/7/comm <==
server

==> /proc/7/maps <==
00010000-00014000 rw-p 00000000 00:00 0
00020000-00024000 rw-p 00000000 00:00 0
00030000-00034000 rw-p 00000000 00:00 0

==> /proc/7/numa_maps <==
00010000 prefer:3 anon=3 dirty=3 N3=3 kernelpagesize_kB=4
00020000 bind:2 anon=4 dirty=4 N0=1 N2=3 kernelpagesize_kB=4
00030000 prefer (many):0-1 anon=1 dirty=1 N1=1 kernelpagesize_kB=4
"""
RUN = Run(Program("server", (), "server", misplaces=("moved-by-call",)), "preferred")


def entry(start, policy, pages, **fields):
    return {"pid": 7, "comm": "server", "start": hex(start), "end": hex(start + 4 * PAGE),
            "kind": "anonymous", "path": None, "policy": policy,
            "bytes_by_node": {str(node): count * PAGE for node, count in pages.items()}, **fields}


class Checks(unittest.TestCase):
    def setUp(self):
        self.plain = entry(0x10000, None, {3: 3}, state="mapped", misplaced_bytes=0)
        self.bound = entry(0x20000, "bind:2", {0: 1, 2: 3}, state="mapped", misplaced_bytes=PAGE)
        many = entry(0x30000, "preferred-many:0-1", {1: 1}, state="mapped", misplaced_bytes=0)
        self.violation = entry(0x20000, "bind:2", {0: 1}, verdict="violation",
                               cause="moved-by-call", message="")
        self.outcome = Outcome(0, "", read_snapshot(SNAPSHOT), [self.plain, self.bound, many],
                               [self.violation], [])

    def assert_problem(self, words):
        self.assertIn(words, "\n".join(check_run(RUN, self.outcome)))

    def test_right_report_passes(self):
        self.assertEqual(check_run(RUN, self.outcome), [])

    def test_page_on_another_node(self):
        self.plain["bytes_by_node"] = {"3": 2 * PAGE, "1": PAGE}
        self.assert_problem("numa_maps has N3=12K, the report N1=4K N3=8K")

    def test_region_missing(self):
        self.plain["state"] = "unmapped"
        self.assert_problem("the report nothing")

    def test_region_left_over(self):
        self.outcome.regions.append(entry(0x40000, None, {3: 1}, state="mapped", misplaced_bytes=0))
        self.assert_problem("not mapped: numa_maps has nothing")

    def test_wrong_policy(self):
        self.bound["policy"] = "bind:1-2"
        self.assert_problem("numa_maps has the policy bind:2")

    def test_violation_of_another_cause(self):
        self.violation["cause"] = "foreign-fault"
        self.assert_problem("not a mistake of this program")

    def test_violation_on_an_allowed_node(self):
        self.violation["bytes_by_node"] = {"2": PAGE}
        self.assert_problem("the policy allows this node")

    def test_violation_too_large(self):
        self.bound["misplaced_bytes"] = 2 * PAGE
        self.assert_problem("8192 bytes are said to be misplaced")

    def test_violation_missed(self):
        self.bound["misplaced_bytes"] = 0
        self.outcome.findings.clear()
        self.assert_problem("4096 bytes outside the bound nodes")

    def test_unknown_verdict(self):
        self.violation["verdict"] = "unknown"
        self.assert_problem("unknown moved-by-call")

    def test_unexplained_page(self):
        self.violation.update(verdict="notice", cause="unexplained")
        self.assert_problem("notice unexplained")

    def test_program_not_stopped(self):
        self.outcome.processes.clear()
        self.assert_problem("0 of its processes were stopped")

    def test_policy_not_in_force(self):
        self.outcome.processes = read_snapshot(SNAPSHOT.replace("prefer:3", "default"))
        self.assert_problem("no memory under preferred:3")
