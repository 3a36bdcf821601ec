"""trace, check and doctor on this machine, with processes that the tests start."""

import json
import os
import re
import signal
import subprocess
import unittest
from pathlib import Path

from command_line import needs_privilege, needs_tracing
from production.actors import (AS_NOBODY, BIND, CAP_BPF, CAP_DAC_READ_SEARCH, CAP_KILL,
                               CAP_SYS_PTRACE, MIB, NOBODY, WITH_TRACING_ONLY, ActorTest, mask,
                               overlapping, status_of, wait_until)

needs_numa = unittest.skipUnless(Path("/proc/self/numa_maps").exists(), "needs a kernel with NUMA")
MISSING_PID = 2**22 + 1
HOSTILE_NAME = int.from_bytes(b"\x1b[2J)\n\xff", "little")


def resident_bytes(report, pid, start, size):
    return sum(sum(each["bytes_by_node"].values())
               for each in overlapping(report["regions"], pid, start, size))


class Mistakes(ActorTest):
    def test_scope(self):
        for subcommand in "trace", "check":
            for arguments, pattern in [
                ((), "needs a target"),
                (("-p", MISSING_PID), "no such process"),
                (("-p", "redis"), "give process ids.*--name"),
                (("-p", f"{os.getpid()},{MISSING_PID}"), f"no such process as {MISSING_PID}"),
                (("-p", f"{os.getpid()};2"), "give process ids"),
                (("-p", 0), "give process ids"),
                (("--name", "pool,memcached"), "repeat --name"),
                (("--name", "/usr/bin/pool"), "no directory"),
                (("--cgroup", "no/such/cgroup"), "no such cgroup|not mounted"),
                (("--cgroup", "/etc"), "no such cgroup|not mounted"),
                (("-p", os.getpid(), "--expect-nodes", "one"), "one"),
                (("-p", os.getpid(), "--rules", "no-such.yaml"), "no-such.yaml"),
                (("--rules", "a", "--expect-nodes", "0"), "--rules or --expect-nodes"),
            ]:
                with self.subTest((subcommand, arguments)):
                    self.assert_refused(self.numatrace(subcommand, *arguments), pattern)

    def test_duration(self):
        for value in "0", "-1s", "soon", "1h30", "nan":
            self.assert_refused(self.numatrace("trace", f"--duration={value}"), "such as 30s")

    def test_user(self):
        self.assert_refused(self.numatrace("run", "--user", "no one", "true"), "no such user")

    def test_zombie(self):
        zombie = self.puppet().do("child", 1)
        for subcommand in "trace", "check":
            self.assert_refused(self.numatrace(subcommand, "-p", zombie), "zombie")

    def test_kernel_thread(self):
        if not Path("/proc/2").exists() or status_of(2)["Name"] != "kthreadd":
            self.skipTest("this pid namespace shows no kernel thread")
        self.assert_refused(self.numatrace("check", "-p", 2), "kernel thread")

    def test_every_option_is_in_the_manual(self):
        manual = "".join(path.read_text() for path in Path("docs").glob("*.md"))
        for subcommand in "trace", "check", "report", "doctor":
            text = self.numatrace(subcommand, "--help").stdout
            self.assertLessEqual(max(map(len, text.splitlines())), 80)
            for option in re.findall(r"(?m)^  (?:-[^h], |    )(--[a-z-]+)", text):
                self.assertIn(option, manual)


@needs_numa
class Check(ActorTest):
    def test_descendants_and_no_others(self):
        target, _ = self.puppet(), self.puppet()
        start = target.do("map", 3 * MIB)
        target.do("touch", start, 2 * MIB)
        child = target.do("child")
        target.do("child", 1)
        status, report = self.judge("check", "-p", target.pid)
        self.assertEqual((status, report["hooks"], report["complete"]), (0, "none", True))
        self.assertEqual({each["pid"]: each["program"] for each in report["processes"]},
                         dict.fromkeys((target.pid, child), self.puppet_path))
        self.assertEqual(resident_bytes(report, target.pid, start, 3 * MIB), 2 * MIB)

    def test_first_thread_has_exited_and_another_is_named(self):
        target = self.puppet()
        thread = target.do("thread", 1)
        wait_until(lambda: status_of(target.pid)["State"].startswith("Z"))
        start = target.do("map", MIB)
        target.do("touch", start, MIB)
        for pid in target.pid, thread:
            _, report = self.judge("check", "-p", pid)
            self.assertEqual(resident_bytes(report, target.pid, start, MIB), MIB)

    def test_hostile_name(self):
        target = self.puppet()
        target.do("name", HOSTILE_NAME)
        self.assertIn(r"\x1b[2J)\x0a\xff[", self.numatrace("check", "-p", target.pid).stdout)
        _, report = self.judge("check", "-p", target.pid)
        self.assertEqual(report["processes"][0]["comm"], "\x1b[2J)\n\ufffd")

    def test_processes_and_mappings_that_come_and_go(self):
        for churn in "churn-processes", "churn-mappings":
            target = self.puppet()
            print(churn, 2**40, file=target.process.stdin)
            for _ in range(15):
                status, report = self.judge("check", "-p", target.pid, "--hooks", "none")
                self.assertEqual((status, report["findings"]), (0, []))
            target.close()

    def test_rule_that_matches_nothing_does_not_pass(self):
        rules = self.fresh_path()
        rules.write_text("rules:\n  - name: absent\n    match: {comm: nobody-has-this}\n"
                         "    nodes: 0\n")
        arguments = "check", "-p", self.puppet().pid, "--rules", rules
        result = self.numatrace(*arguments)
        self.assertEqual(result.returncode, 3, result.stderr)
        self.assertRegex(result.stdout, r"1 rule matched nothing(?s:.*)absent +unmatched")
        self.assert_refused(self.numatrace(*arguments, "--json", rules), "destroy the rules")

    @needs_privilege
    def test_another_users_process(self):
        self.assert_refused(self.numatrace("check", "-p", self.puppet().pid, prefix=AS_NOBODY),
                            "Permission denied.*sudo")

    @needs_privilege
    def test_proc_of_another_pid_namespace(self):
        result = self.numatrace("check", "-p", 1, "--hooks", "none",
                                prefix=("unshare", "--pid", "--fork"))
        self.assert_refused(result, "/proc does not show this pid namespace")


@needs_tracing
class Trace(ActorTest):
    def test_each_way_to_end_gives_the_report_and_spares_the_target(self):
        target = self.puppet()
        for ending in signal.SIGINT, signal.SIGTERM, None:
            tracer = self.tracer("-p", target.pid, *(() if ending else ("--duration", "200ms")))
            if ending:
                tracer.attached().process.send_signal(ending)
            status, report = tracer.result()
            self.assertEqual((status, report["processes"][0]["pid"]), (0, target.pid))
            self.assertRegex(tracer.text(), r"(?m)^No violation")
        self.assertEqual(target.do("touch", target.do("map", MIB), MIB), 0)

    def test_flood_of_calls_is_counted_rather_than_printed(self):
        target = self.puppet()
        tracer = self.tracer("-p", target.pid).attached()
        for _ in range(500):
            target.do("policy", BIND, mask(0))
        target.close()
        tracer.result()
        lines = re.findall(r"(?m)^.* call  +(?:and (\d+) more call|puppet)", tracer.text())
        self.assertEqual(sum(int(held_back or 1) for held_back in lines), 500)

    def test_json_on_standard_output_stands_alone(self):
        result = self.numatrace("trace", "-p", self.puppet().pid, "--duration=1ms", "--json", "-")
        self.assertEqual(json.loads(result.stdout)["schema"], 1)
        self.assertIn("No violation", result.stderr)

    def test_ends_when_its_reader_has_left(self):
        target = self.puppet()
        with subprocess.Popen([self.numatrace_path, "trace", "-p", str(target.pid)],
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE) as tracer:
            self.addCleanup(tracer.kill)
            tracer.stderr.readline()
            tracer.stdout.close()
            wait_until(lambda: target.do("policy", 0) or tracer.poll() is not None)
        self.assertEqual(tracer.returncode, 2)


@needs_tracing
class Privilege(ActorTest):
    def test_two_capabilities_are_enough_for_another_users_process(self):
        target = self.puppet()
        start = target.do("map", MIB)
        target.do("touch", start, MIB)
        status, report = self.judge("check", "-p", target.pid, prefix=WITH_TRACING_ONLY)
        self.assertEqual((status, resident_bytes(report, target.pid, start, MIB)), (0, MIB))

    def test_run_as_a_user(self):
        script = 'id -u; id -G; echo "$USER"; grep -h CapPrm /proc/self/status; read -r _'
        with subprocess.Popen([self.numatrace_path, "run", "--user", "nobody", "sh", "-c", script],
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                              stderr=subprocess.PIPE, text=True) as run:
            self.assertEqual([run.stdout.readline().split()[-1] for _ in range(4)],
                             [str(NOBODY), str(NOBODY), "nobody", "0" * 16])
            wait_until(lambda: int(status_of(run.pid)["CapPrm"], 16) & ~CAP_BPF ==
                       CAP_DAC_READ_SEARCH | CAP_KILL | CAP_SYS_PTRACE)
            self.assertEqual(status_of(run.pid)["NoNewPrivs"], "1")
            run.terminate()
            self.assertEqual(run.wait(), 128 + signal.SIGTERM)

    def test_command_keeps_the_privilege_that_numatrace_drops(self):
        command = "grep", "-E", "CapEff|NoNewPrivs", "/proc/self/status"
        self.assertEqual(self.numatrace("run", *command).stdout,
                         subprocess.check_output(command, text=True))

    def test_user_cannot_be_changed(self):
        self.assert_refused(self.numatrace("run", "--user", "root", "id", prefix=WITH_TRACING_ONLY),
                            "cannot change user.*CAP_SETUID")

    def test_doctor_names_the_hook_set_that_a_trace_gets(self):
        status, answer = self.judge("doctor")
        _, report = self.judge("check", "-p", self.puppet().pid, "--hooks", "auto")
        self.assertEqual((status, answer["hooks"]), (0, report["hooks"]))
        for check in answer["checks"]:
            self.assertEqual(check["status"] == "ok", check["remedy"] is None, check)
