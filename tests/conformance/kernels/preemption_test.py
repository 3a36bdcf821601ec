"""Threads that preempt each other inside the hooks, beside an untraced process that does too."""

import json
import os
import unittest

from kernel_testing import NEWEST, KernelTest, in_matrix

BUSY_NEIGHBOUR = "{ taskset -c 0 workload stay-busy >/dev/null 2>&1 & }"
# With a thread for each CPU, QEMU crashes a kernel that patches a function while that is in use.
ACCELERATOR = "serial"
ONLY_TWO_CAPABILITIES = ("setpriv --reuid=nobody --regid=nogroup --clear-groups "
                         "--inh-caps=+bpf,+perfmon --ambient-caps=+bpf,+perfmon")


class Crowded(KernelTest):
    def assert_same_verdicts(self, kernel, runs, tracepoint_runs=1, **settings):
        """Each run must have the one right finding, exact bytes, and no loss."""
        traces = [f"fentry.{n}" for n in range(runs)] + \
            [f"tracepoint.{n}" for n in range(tracepoint_runs)]
        self.assert_scenarios_pass(kernel, ["crowded-cpu"], traces, before=BUSY_NEIGHBOUR,
                                   accelerator=ACCELERATOR, **settings)


@unittest.skipUnless(os.environ.get("TEST_LONG"), "slow; 'make test-long' runs it")
class Briefly(Crowded):
    def test_newest(self):
        self.assert_same_verdicts(NEWEST, 2)


@in_matrix
class HundredRuns(Crowded):
    def test_6_18(self):
        self.assert_same_verdicts("6.18", 100, 5)

    def test_6_12_rt(self):
        self.assert_same_verdicts("6.12-rt", 100, 5)


@in_matrix
class OtherSettings(Crowded):
    def preemption_check(self, kernel, prefix="", **settings):
        output = self.output_in_guest(f"{prefix} numatrace doctor --json", kernel=kernel,
                                      **settings)
        check, = [each for each in json.loads(output)["checks"] if each["name"] == "preemption"]
        return check["status"], check["value"]

    def test_newest(self):
        self.assert_same_verdicts(NEWEST, 10, 10)

    def test_6_12_with_preempt_full(self):
        self.assert_same_verdicts("6.12", 5, append=["preempt=full"])

    # Debian's 6.1 lacks CONFIG_FPROBE, so its kprobes are perf events.
    def test_6_1_with_preempt_full(self):
        self.assert_same_verdicts("6.1", 5, append=["preempt=full"])

    def test_every_scenario_with_perf_kprobes(self):
        self.assert_scenarios_pass("6.1", None, ["fentry"], append=["preempt=full"])

    def test_doctor_tells_the_kernels_apart(self):
        self.assertEqual(self.preemption_check("6.12"), ("ok", "no hook can be preempted"))
        self.assertEqual(self.preemption_check(NEWEST, ONLY_TWO_CAPABILITIES),
                         ("ok", "hooks that could be preempted run as kprobes"))

    def test_without_kprobes_a_skip_is_called_one(self):
        no_kprobes = "mount -t tmpfs tmpfs /sys/bus/event_source/devices &&"
        status, _ = self.preemption_check("6.1", no_kprobes, append=["preempt=full"])
        self.assertEqual(status, "note")
        output = self.output_in_guest(f"""
            PATH=$BUILD/tests/lab:$PATH; {no_kprobes} {BUSY_NEIGHBOUR}
            for attempt in $(seq 20); do
                numatrace run -- workload crowded-cpu 2>&1 >/dev/null | grep 'lost because' && break
            done""", kernel="6.1", append=["preempt=full"], accelerator=ACCELERATOR)
        self.assertRegex(output, "because the kernel skipped a hook: .*doctor")
        self.assertNotIn("ring", output)
