"""numatrace's memory stops growing, however many processes and mappings come and go."""

import os
import unittest

from actors import MIB, ActorTest, of_verdict, status_of

ROUNDS = 10
# By then every list of the report is at its limit.
WARM_ROUNDS = 4
# Less than 100 bytes for each process, or 10 for each mapping, of the later rounds.
ALLOWED_GROWTH = 5 * MIB


@unittest.skipUnless(os.geteuid() == 0, "needs root")
class Endurance(ActorTest):
    def assert_bounded(self, churn, count):
        target = self.puppet()
        # A full ring is drained in one go, and would show as a peak of its size.
        tracer = self.tracer("-p", target.pid, "-o", os.devnull, "--ring-size", "2M").attached()
        peaks = []
        for _ in range(ROUNDS):
            target.do(churn, count // ROUNDS)
            peaks.append(int(status_of(tracer.pid)["VmHWM"].split()[0]) * 1024)
        status, report = tracer.interrupt()
        print(f"# {churn}: peak MiB by round {[peak // MIB for peak in peaks]}, "
              f"{report['lost_events']} events lost")
        self.assertEqual((status, of_verdict(report, "violation")), (0, []))
        self.assertEqual([each["pid"] for each in report["processes"]], [target.pid])
        self.assertGreater(report["totals"]["folded_regions"], count // 2)
        self.assertLess(peaks[-1] - peaks[WARM_ROUNDS - 1], ALLOWED_GROWTH)

    def test_100_000_short_processes(self):
        self.assert_bounded("churn-processes", 100_000)

    def test_a_million_mappings(self):
        self.assert_bounded("churn-mappings", 1_000_000)
