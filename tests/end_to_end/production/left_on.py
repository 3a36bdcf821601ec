"""What happens to a tracer that is left on: restarts, losses, bad jobs and a full disk."""

import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from actors import (BIND, MIB, ActorTest, mask, of_verdict, overlapping, status_of, stopped,
                    wait_until)
from services import CGROUPS, in_cgroup, plant_late_bind, plant_moved_pages, stop_service

HOOKS = "--hooks", os.environ["HOOKS"]
POD = "0f3a9c1e-7b2d-4e55-9a10-6c8d2e4f7a91"
RULES = """rules:
  - {name: jobs, match: {comm: job}, nodes: 0, memory: anonymous}
  - {name: typo, match: {comm: jbo}, nodes: 0}
"""


def lost(metrics):
    return metrics.total("numatrace_lost_events_total")


def is_settled(metrics):
    return metrics.total("numatrace_evidence_complete")


def essence(findings):
    names = "verdict", "cause", "start", "end", "bytes_by_node", "site", "first_touch", "message"
    return [[each[name] for name in names] for each in findings]


class Served(ActorTest):
    """One server for all these. It is in a pod, and names cgroups that it cannot see."""

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        rules = cls.fresh_path()
        rules.write_text(RULES)
        cls.in_pod = (*in_cgroup("pods.slice/tracer"), "unshare", "--cgroup", "--mount", "sh", "-c",
                      f'umount {CGROUPS} && mount -t cgroup2 none {CGROUPS} && exec "$@"', "sh")
        cls.in_other_pod = in_cgroup(f"pods.slice/kubepods-pod{POD.replace('-', '_')}.slice")
        cls.neighbour = cls.puppet(cls.in_other_pod, "neighbour")
        cls.served = cls.server("--cgroup", "/pods.slice", *HOOKS, "--ring-size", "128K",
                                "--rules", rules, prefix=cls.in_pod).serving()
        cls.served.wait_for(is_settled)

    def start(self, name):
        puppet = self.puppet(self.in_other_pod, name)
        self.addCleanup(self.served.wait_for,
                        lambda now: not now.series("numatrace_processes", comm=name))
        self.addCleanup(puppet.close)
        return puppet

    def lose_events_of(self, puppet, *unseen_command):
        """Gives the scrapes from the loss to the end of its repair."""
        before, scrapes = lost(self.served.metrics()), []
        with stopped(self.served):
            puppet.do("churn-mappings", 300)
            if unseen_command:
                puppet.do(*unseen_command)
        self.served.wait_for(lambda now: scrapes.append(now) or lost(now) > before
                             and is_settled(now))
        return scrapes

    def test_pods_are_found_and_named(self):
        metrics = self.served.metrics()
        self.assertEqual([(labels["comm"], labels["pod_uid"]) for labels, _ in
                          metrics.series("numatrace_workload_info")], [("neighbour", POD)])
        self.assertEqual(metrics.state("numatrace_target_state", target="/pods.slice"), "running")

    def test_khugepaged_cannot_swell_it(self):
        self.assertEqual([status_of(pid)["THP_enabled"].strip()
                          for pid in (self.served.pid, self.neighbour.pid)], ["0", "1"])

    def test_check_reads_a_cgroup_that_it_cannot_see(self):
        target = self.start("checked")
        start = plant_late_bind(target, MIB)
        # The other cases must not meet its numatrace-exit in the pod.
        prefix = *self.in_pod, "env", "NUMATRACE_WAIT_FOR_DETACH=1"
        status, report = self.judge("check", "--cgroup", "/pods.slice", prefix=prefix)
        self.assertEqual([(each["pid"], each["start"], each["bytes"])
                          for each in of_verdict(report, "violation")],
                         [(target.pid, hex(start), MIB)])
        self.assertEqual(status, 1)

    def test_running_process_that_joins_is_read(self):
        target = self.puppet(name="late")
        self.addCleanup(self.served.wait_for,
                        lambda now: not now.series("numatrace_processes", comm="late"))
        self.addCleanup(target.close)
        plant_late_bind(target, MIB)
        (CGROUPS / "pods.slice/tracer/cgroup.procs").write_text(str(target.pid))
        metrics = self.served.wait_for(lambda now: now.violations() and is_settled(now))
        self.assertEqual(metrics.violations(), [("late", "before-trace", MIB)])

    def test_process_that_joins_in_mid_exec_is_held_to_its_rule(self):
        target = self.puppet(name="job")
        self.addCleanup(self.served.wait_for,
                        lambda now: not now.series("numatrace_processes", comm="job"))
        self.addCleanup(target.close)
        with target.in_mid_exec():
            (CGROUPS / "pods.slice/tracer/cgroup.procs").write_text(str(target.pid))
        start = target.do("map", MIB // 4)
        target.do("touch", start, MIB // 4)
        self.assertEqual(target.do("send", start, MIB // 4, 1), MIB // 4)
        metrics = self.served.wait_for(lambda now: now.violations() and is_settled(now))
        self.assertEqual(metrics.violations(), [("job", "rule", MIB // 4)])

    def test_violations_keep_their_history_through_a_loss(self):
        target = self.start("db")
        plant_late_bind(target, MIB)
        shared = target.do("map", 2 * MIB, 1)
        target.do("touch", shared, MIB)
        target.do("bind", shared, 2 * MIB, BIND, mask(2))
        plant_moved_pages(target)
        expected = [("db", "moved-by-call", MIB // 4), ("db", "touched-before-policy", 2 * MIB)]
        self.served.wait_for(lambda now: now.violations() == expected and is_settled(now))
        before = [each for each in of_verdict(self.served.report(), "violation")
                  if each["standing"]]
        self.assertTrue(all(each["site"]["line"] for each in before))
        for metrics in self.lose_events_of(target, "touch", shared, 2 * MIB):
            self.assertEqual(metrics.violations(), expected)
        self.assertEqual(metrics.total("numatrace_resident_bytes", comm="db", node="2"),
                         target.do("bytes-on", shared, 2 * MIB, 2))
        self.served.reload()
        report = self.served.report()
        self.assertEqual(essence(each for each in of_verdict(report, "violation")
                                 if each["standing"]), essence(before))
        self.assertEqual(report["divergences"], 0)

    def test_rule_recovers_from_a_bad_job_and_from_a_loss(self):
        def state(metrics):
            return metrics.state("numatrace_rule_state", rule="jobs")

        good, bad = self.start("job"), self.puppet(self.in_other_pod, "job")
        self.served.wait_for(lambda now: state(now) == "passed")
        start = bad.do("map", MIB // 4)
        bad.do("touch", start, MIB // 4)
        self.assertEqual(bad.do("send", start, MIB // 4, 1), MIB // 4)
        self.served.wait_for(lambda now: state(now) == "failed" and now.total(
            "numatrace_rule_misplaced_bytes", rule="jobs") == MIB // 4)
        bad.close()
        self.served.wait_for(lambda now: state(now) == "passed")
        metrics = self.lose_events_of(good)[-1]
        self.assertEqual((state(metrics), metrics.violations()), ("passed", []))
        self.assertEqual(metrics.state("numatrace_rule_state", rule="typo"), "unmatched")


class Alone(ActorTest):
    """Each of these has a tracer of its own."""

    def test_new_instance_is_traced_from_its_start(self):
        service = "system.slice/db.service"
        old, other = self.puppet(in_cgroup(service)), self.puppet(in_cgroup("web.service"))
        outsider = self.puppet(in_cgroup(f"{service}2"))
        tracer = self.tracer("--cgroup", service, "--cgroup", "web.service", *HOOKS,
                             "--fail-on", "violation").attached()
        stop_service(service, old)
        tracer.wait_for(f"cgroup /{service} does not exist")
        with stopped(tracer):
            new = self.puppet(in_cgroup(service))
            start = plant_late_bind(new, MIB)
            plant_late_bind(outsider, MIB)
        tracer.wait_for(f"cgroup /{service} has a process")
        status, report = tracer.interrupt()
        self.assert_finding(report, new.pid, start, MIB,
                            ("violation", "touched-before-policy", {"0": MIB}))
        self.assertEqual((status, report["complete"], len(of_verdict(report, "violation"))),
                         (1, True, 1))
        self.assertEqual({each["pid"] for each in report["processes"]}, {new.pid, other.pid})

    def test_trace_of_a_pid_lasts_through_its_execs(self):
        target = self.puppet()
        tracer = self.tracer("-p", target.pid, *HOOKS).attached()
        for _ in range(120):
            target.do("exec")
        start = plant_late_bind(target, MIB)
        self.assert_finding(tracer.interrupt()[1], target.pid, start, MIB,
                            ("violation", "touched-before-policy", {"0": MIB}))

    def test_children_that_a_scan_meets_as_they_come_or_go_do_not_linger(self):
        parent, stranger = self.puppet(name="forks"), self.puppet()
        tracer = self.tracer("--name", "forks", *HOOKS).attached()
        with ThreadPoolExecutor() as aside:
            forking = aside.submit(parent.do, "churn-processes", 1000)
            # Each of these starts a scan.
            while not forking.done():
                stranger.do("churn-processes", 1, int.from_bytes(b"forks", "little"))
        _, report = tracer.interrupt()
        self.assertEqual((forking.result(), report["lost_events_by_kind"], report["divergences"]),
                         (0, {}, 0))
        self.assertEqual([each["pid"] for each in report["processes"]], [parent.pid])

    def test_loss_in_one_process_costs_another_nothing(self):
        quiet, noisy = self.puppet(), self.puppet()
        tracer = self.tracer("-p", f"{quiet.pid},{noisy.pid}", *HOOKS, "--ring-size", "128K")
        tracer.attached()
        with stopped(tracer):
            start = plant_late_bind(quiet, MIB // 4)
            quiet.close()
            noisy.do("churn-moves", 100, mask(2))
        _, report = tracer.interrupt()
        self.assertGreater(report["lost_events"], 0)
        self.assert_finding(report, quiet.pid, start, MIB // 4,
                            ("violation", "touched-before-policy", {"0": MIB // 4}))
        self.assertEqual(len(of_verdict(report, "violation")), 1)

    def test_flight_recorder_through_a_restart_and_a_full_disk(self):
        def names():
            return sorted(path.name for path in disk.glob("db.*"))

        def contents(wanted):
            """Not for files that a rotation may remove meanwhile."""
            return {name: (disk / name).read_bytes() for name in wanted}

        def churn_until(condition):
            wait_until(lambda: target.do("churn-mappings", 200) or condition())

        def is_rotating():
            """The oldest file takes room until it is both removed and closed."""
            held = [os.readlink(path) for path in Path(f"/proc/{server.pid}/fd").iterdir()]
            return len(names()) > 3 or any(each.startswith(str(disk)) and each.endswith("(deleted)")
                                           for each in held)

        def fill_disk():
            """Not in the midst of a rotation, whose end would free enough for all later ones."""
            with stopped(server):
                if is_rotating():
                    return False
                subprocess.run(["sh", "-c", f"cat /dev/zero >{disk}/hog 2>/dev/null"], check=False)
                earlier.update(contents(names()[:-1]))
            return True

        def recording(metrics):
            return metrics.total("numatrace_recording_active")

        disk = self.fresh_path().parent
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=256k", "none", disk], check=True)
        self.addCleanup(subprocess.run, ["umount", "--lazy", disk], check=True)
        server = self.server("--cgroup", "late.service", "--wait", *HOOKS, "-o", disk / "db",
                             "--rotate-size", "16K", "--rotate-count", 3).serving()
        self.assertEqual(server.metrics().state("numatrace_target_state"), "absent")
        stop_service("late.service", self.puppet(in_cgroup("late.service")))
        target = self.puppet(in_cgroup("late.service"), "db")
        start = plant_late_bind(target, MIB)
        metrics = server.wait_for(lambda now: now.violations())
        self.assertEqual(metrics.violations(), [("db", "touched-before-policy", MIB)])
        self.assertEqual(metrics.state("numatrace_target_state"), "running")
        churn_until(lambda: names()[-1] >= "db.000004")

        earlier = {}
        wait_until(fill_disk)
        churn_until(lambda: not recording(server.metrics()))
        target.do("churn-mappings", 200)
        self.assertEqual(contents(earlier), earlier)
        (disk / "hog").unlink()
        self.assertEqual(server.wait_for(recording).violations(), metrics.violations())
        server.process.terminate()
        self.assertEqual(server.process.wait(), 0)
        self.assertRegex(server.log(), r"(?s)late.service does not exist\n.*has a process\n.*"
                                       r"No space left on device.*recording again")
        self.assertEqual(len(names()), 3)
        for name in names():
            finding, = overlapping(self.judge("report", disk / name)[1]["findings"], target.pid,
                                   start, MIB)
            self.assertEqual((finding["cause"], finding["bytes"], finding["site"]["function"]),
                             ("touched-before-policy", MIB, "bind_range"))
