"""The cases that `run` gives to each lab kernel. Node 0 has the puppets' CPU."""

import json
import os
import re
import subprocess
import unittest
from pathlib import Path

from actors import (AS_NOBODY, BIND, CAP_DAC_READ_SEARCH, CAP_SYS_PTRACE, INTERLEAVE, MIB, NOBODY,
                    PAGE, PREFERRED, WITH_TRACING_ONLY, ActorTest, mask, of_verdict, overlapping,
                    status_of, stopped, summed_by_node, wait_until)
from balancing import switch_balancing

TIB = 1 << 40
SPARSE_PAGES = 64
POD = "0f3a9c1e-7b2d-4e55-9a10-6c8d2e4f7a91"
CONTAINER = "5d" * 32
CGROUP = (f"/kubepods.slice/kubepods-pod{POD.replace('-', '_')}.slice/"
          f"cri-containerd-{CONTAINER}.scope")
QUICK_HOOKS = ("--hooks", "tracepoint")
LONG = bool(os.getenv("TEST_LONG"))
# Attaching and detaching the fentry set takes long under emulation.
HOOK_SETS = ("tracepoint", "fentry") if LONG else ("tracepoint",)

switch_balancing(on=False)


def join_cgroup(pid):
    directory = Path("/sys/fs/cgroup" + CGROUP)
    directory.mkdir(parents=True, exist_ok=True)
    (directory / "cgroup.procs").write_text(str(pid))


def bpf_links():
    return subprocess.check_output(["bpftool", "link", "list"], text=True)


class Scene(ActorTest):
    """A process that made its mistake, and much else, before numatrace came."""

    @classmethod
    def set_scene(cls):
        cls.target = target = cls.puppet(AS_NOBODY)
        cls.mistake = target.write_then_bind(4 * MIB, 2)
        cls.interleaved = target.bind_then_write(3 * MIB, INTERLEAVE, mask(1, 2, 3))
        cls.sparse = target.bind_then_write(TIB, BIND, mask(3), TIB // SPARSE_PAGES)
        cls.untouched = target.do("map", 64 * MIB)
        cls.worker = target.do("thread")
        target.do("policy", PREFERRED, mask(1))
        join_cgroup(target.pid)
        cls.footprint = target.footprint()

    def assert_scene(self, report):
        pid = self.target.pid
        self.assert_finding(report, pid, self.mistake, 4 * MIB,
                            ("violation", "before-trace", {"0": 4 * MIB}))
        self.assert_placed(report, pid, self.interleaved, 3 * MIB, {"1": MIB, "2": MIB, "3": MIB})
        self.assert_placed(report, pid, self.sparse, TIB, {"3": SPARSE_PAGES * PAGE})
        self.assertEqual(overlapping(report["regions"], pid, self.untouched, 64 * MIB), [])
        self.assertEqual({each["tid"]: each["policy"] for each in report["threads"]
                          if each["pid"] == pid}, {pid: "default", self.worker: "preferred:1"})
        finding, = overlapping(report["findings"], pid, self.mistake, 4 * MIB)
        self.assertEqual([finding[name] for name in ("cgroup", "unit", "container_id", "pod_uid")],
                         [CGROUP, CGROUP.rpartition("/")[2], CONTAINER, POD])
        self.assertEqual((report["lost_events"], report["divergences"]), (0, 0))


class Check(Scene):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.set_scene()

    def test_own_process_without_privilege(self):
        status, report = self.judge("check", "-p", self.target.pid, prefix=AS_NOBODY)
        self.assertEqual((status, report["hooks"], report["complete"]), (1, "none", True))
        self.assert_scene(report)
        self.assertEqual(len(of_verdict(report, "violation")), 1)
        self.assertEqual(self.target.footprint(), self.footprint)

    def test_cgroup_subtree(self):
        result = self.numatrace("check", "--cgroup", "kubepods.slice")
        self.assertEqual(result.returncode, 1, result.stderr)
        self.assertRegex(result.stdout, r"\A1 violation: 4\.0 MiB ")
        self.assertIn(f"container {CONTAINER[:12]} of pod {POD}", result.stdout)

    def test_whole_host_says_what_it_may_not_read(self):
        _, report = self.judge("check", "--all", prefix=AS_NOBODY)
        self.assert_scene(report)
        self.assertFalse(report["complete"])
        self.assertRegex(" ".join(report["gaps"]), "processes that could not be read")

    def test_misplaced_pages_are_located_until_they_are_moved(self):
        target = self.puppet()
        start = target.do("map", 4 * MIB)
        target.do("touch", start + MIB, MIB)
        target.do("bind", start, 4 * MIB, BIND, mask(2))
        target.do("touch", start, 4 * MIB)
        status, report = self.judge("check", "-p", target.pid)
        self.assertEqual((status, [(each["start"], each["end"]) for each in report["findings"]]),
                         (1, [(hex(start + MIB), hex(start + 2 * MIB))]))
        target.do("move", start, 4 * MIB, BIND, mask(2))
        status, report = self.judge("check", "-p", target.pid)
        self.assertEqual((status, report["findings"]), (0, []))

    def test_remote_threads_only_when_none_is_on_the_bound_node(self):
        target = self.puppet()
        worker = target.do("thread")
        target.bind_then_write(MIB, BIND, mask(1))
        for cpu, causes in (0, ["remote-threads"]), (1, []):
            os.sched_setaffinity(worker, {cpu})
            target.do("policy", 0)
            status, report = self.judge("check", "-p", target.pid)
            self.assertEqual((status, [each["cause"] for each in report["findings"]]), (0, causes))

    def test_sparse_mistake_has_exact_bytes(self):
        target = self.puppet()
        start = target.do("map", TIB)
        target.do("touch", start, TIB, TIB // SPARSE_PAGES)
        target.do("bind", start, TIB, BIND, mask(2))
        self.assert_finding(self.judge("check", "-p", target.pid)[1], target.pid, start, TIB,
                            ("violation", "before-trace", {"0": SPARSE_PAGES * PAGE}))

    def test_shared_policy_ends_where_another_mapping_shows_that(self):
        target = self.puppet()
        start = target.do("map", 2 * MIB, 1)
        target.do("bind", start, MIB, BIND, mask(2))
        whole = target.do("alias", start, 2 * MIB)
        target.do("touch", whole, 2 * MIB)
        status, report = self.judge("check", "-p", target.pid, "--hooks", "none")
        self.assert_placed(report, target.pid, whole, 2 * MIB, {"0": MIB, "2": MIB})
        self.assertEqual((status, report["findings"]), (0, []))

    @unittest.skipUnless(LONG or os.environ["LAB_KERNEL"] == "6.1",
                         "slow on this kernel; make test-long runs it")
    def test_bpf_settles_what_proc_leaves_in_doubt(self):
        target = self.puppet(AS_NOBODY)
        start = target.write_then_bind(4 * MIB, 2)
        target.do("policy", BIND, mask(2))
        status, report = self.judge("check", "-p", target.pid, prefix=AS_NOBODY)
        self.assertEqual((status, of_verdict(report, "violation")), (3, []))
        status, report = self.judge("check", "-p", target.pid)
        self.assertEqual((status, report["hooks"]), (1, "fentry"))
        self.assert_finding(report, target.pid, start, 4 * MIB,
                            ("violation", "before-trace", {"0": 4 * MIB}))


class SideBySide(Scene):
    """Root attaches by pid with fentry, and a user with two capabilities by cgroup."""

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.set_scene()
        cls.recordings = cls.fresh_path(), cls.fresh_path()
        cls.tracers = (
            cls.tracer("-p", cls.target.pid, "--fail-on", "violation", "-o", cls.recordings[0]),
            cls.tracer("--cgroup", CGROUP, *QUICK_HOOKS, "-o", cls.recordings[1],
                       prefix=WITH_TRACING_ONLY))
        cls.capabilities = [int(status_of(each.attached().pid)["CapPrm"], 16)
                            for each in cls.tracers]
        cls.footprint_after_scans = cls.target.footprint()
        cls.links_while_attached = bpf_links()
        cls.later = cls.target.write_then_bind(2 * MIB, 3)
        for tracer in cls.tracers:
            tracer.wait_for("(touched-before-policy)")
        cls.live_text = cls.tracers[0].text()
        wait_until(lambda: "touched-before" in cls.numatrace("report", cls.recordings[1]).stdout)
        cls.tracers[1].process.kill()
        cls.target.close()
        cls.status, cls.report = cls.tracers[0].result()

    def assert_both_mistakes(self, report):
        self.assert_scene(report)
        self.assert_finding(report, self.target.pid, self.later, 2 * MIB,
                            ("violation", "touched-before-policy", {"1": 2 * MIB}))
        self.assertEqual(len(of_verdict(report, "violation")), 2)

    def test_late_attach_ends_with_its_target(self):
        self.assertEqual((self.status, self.report["hooks"], self.report["complete"]),
                         (1, "fentry", True))
        self.assert_both_mistakes(self.report)

    def test_scans_fault_nothing_in(self):
        self.assertEqual(self.footprint_after_scans, self.footprint)

    def test_calls_and_findings_are_printed_as_they_happen(self):
        self.assertRegex(self.live_text, rf"mbind\({hex(self.later)}, .* = 0  from \w+ \(")
        self.assertEqual(re.findall(r" violation .*\((\S+)\)\n", self.live_text),
                         ["before-trace", "touched-before-policy"])

    def test_replay_equals_the_live_run(self):
        self.assertEqual(self.recordings[0].stat().st_mode & 0o777, 0o600)
        os.chown(self.recordings[0], NOBODY, NOBODY)
        os.unlink(self.puppet_path)
        _, replayed = self.judge("report", self.recordings[0], prefix=AS_NOBODY)
        self.assertTrue(any(each["site"] and each["site"]["line"] for each in replayed["findings"]))
        self.assertEqual(replayed, self.report)

    def test_recording_survives_kill_9(self):
        _, replayed = self.judge("report", self.recordings[1])
        self.assert_both_mistakes(replayed)
        self.assertFalse(replayed["complete"])
        self.assertIn("cut short", replayed["gaps"][0])

    def test_capabilities_are_dropped(self):
        self.assertEqual(self.capabilities, [CAP_DAC_READ_SEARCH | CAP_SYS_PTRACE, 0])

    def test_nothing_stays_attached(self):
        self.assertIn("tracing", self.links_while_attached)
        wait_until(lambda: not bpf_links())


class Overload(ActorTest):
    def overload(self, hooks):
        target = self.puppet()
        corrected = target.write_then_bind(MIB, 2)
        tracer = self.tracer("-p", target.pid, "--hooks", hooks, "--ring-size", "16K",
                             "--fail-on", "violation").attached()
        replaced = target.bind_then_write(4 * PAGE, BIND, mask(0))
        with stopped(tracer):
            target.do("churn-mappings", 300)
            target.do("unmap", replaced, 4 * PAGE)
            # It also covers whichever mapping of the churn was there when the ring filled.
            successor = target.bind_then_write(MIB, BIND, mask(1))
            target.do("move", corrected, MIB, BIND, mask(2))
            spread = target.bind_then_write(6 * MIB, INTERLEAVE, mask(1, 2, 3))
            mistake = target.write_then_bind(2 * MIB, 3)
        tracer.wait_for("2.0 MiB on node 0")
        status, report = tracer.interrupt()

        self.assertGreater(report["lost_events"], 0)
        self.assertEqual((status, report["complete"], report["divergences"]), (1, False, 0))
        violations = of_verdict(report, "violation")
        self.assertEqual([(each["start"], each["bytes"]) for each in violations],
                         [(hex(mistake), 2 * MIB)])
        mapped = {"regions": [each for each in report["regions"] if each["state"] == "mapped"]}
        self.assert_placed(mapped, target.pid, corrected, MIB, {"2": MIB})
        self.assert_placed(mapped, target.pid, spread, 6 * MIB, dict.fromkeys("123", 2 * MIB))
        # No scan can tell the bounds of what was replaced from those of mappings that have merged.
        parts = overlapping(mapped["regions"], target.pid, successor, MIB)
        self.assertTrue(successor <= replaced < successor + MIB)
        self.assertEqual({each["policy"] for each in parts}, {"bind:1"})
        findings = overlapping(report["findings"], target.pid, successor, MIB)
        self.assertEqual({each["cause"] for each in findings if each["standing"]},
                         {"remote-threads"})
        self.assertEqual(summed_by_node(parts), {"1": MIB})

    def test_scan_repairs_what_a_stopped_collector_lost(self):
        for hooks in HOOK_SETS:
            with self.subTest(hooks):
                self.overload(hooks)

    def test_no_all_clear_when_the_target_is_gone_before_any_repair(self):
        target = self.puppet()
        tracer = self.tracer("-p", target.pid, *QUICK_HOOKS, "--ring-size", "16K",
                             "--fail-on", "violation").attached()
        with stopped(tracer):
            target.do("churn-mappings", 300)
            target.write_then_bind(2 * MIB, 3)
            target.close()
        status, report = tracer.result()
        self.assertEqual((status, of_verdict(report, "violation")), (3, []))
        self.assertIn("The evidence is incomplete", tracer.text())


class Run(ActorTest):
    def test_as_another_user_in_a_pid_namespace_with_a_full_disk(self):
        disk, report_path = self.directory / "disk", self.fresh_path()
        disk.mkdir()
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16k", "none", disk], check=True)
        self.addCleanup(subprocess.run, ["umount", disk], check=True)
        errors = self.fresh_path()
        target = self.puppet(("sh", "-c", f'exec "$@" 2>{errors}', "sh", "unshare", "--pid",
                              "--kill-child", "--mount-proc", self.numatrace_path, "run",
                              *QUICK_HOOKS, "--user", "nobody", "-o", disk / "recording",
                              "--json", report_path, "--"))
        start = target.write_then_bind(MIB, 2)
        wait_until(lambda: "1 violation" in self.numatrace("report", disk / "recording").stdout)
        target.do("churn-processes", 200)
        target.process.stdin.close()
        self.assertEqual(target.process.wait(), 2)
        self.assertEqual(errors.read_text().count("No space left on device"), 1)

        live = json.loads(report_path.read_text())
        _, replayed = self.judge("report", disk / "recording")
        self.assertLess(target.pid, 10)
        for report in live, replayed:
            self.assert_finding(report, target.pid, start, MIB,
                                ("violation", "touched-before-policy", {"0": MIB}))
        self.assertEqual((live["complete"], replayed["complete"]), (True, False))
        self.assertEqual((len(live["threads"]), live["processes"]), (201, []))


class Doctor(ActorTest):
    def test_topology_and_settings_each_with_its_remedy(self):
        switch_balancing(on=True)
        self.addCleanup(switch_balancing, on=False)
        status, answer = self.judge("doctor", prefix=AS_NOBODY)
        checks = {each["name"]: each for each in answer["checks"]}
        self.assertEqual((status, answer["hooks"]), (1, "none"))
        self.assertEqual([(each["node"], each["cpus"]) for each in answer["nodes"]],
                         [(0, "0"), (1, "1"), (2, ""), (3, "")])
        self.assertEqual(answer["nodes"][1]["distances"], [20, 10, 20, 20])
        self.assertIn("CAP_BPF", checks["privilege"]["remedy"])
        self.assertIn("kernel.numa_balancing=0", checks["numa-balancing"]["remedy"])
        self.assertEqual([checks[name]["status"] for name in
                          ("transparent-huge-pages", "demotion", "zone-reclaim")],
                         ["note", "ok", "ok"])
