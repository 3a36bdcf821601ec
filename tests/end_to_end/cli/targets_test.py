"""Several pids, and a name that is followed across restarts. Only the tests' own have that name."""

import os

from command_line import needs_tracing
from production.actors import MIB, ActorTest, overlapping, stopped

NAME = f"nt{os.getpid()}"


def pids_in(report):
    return sorted(each["pid"] for each in report["processes"])


class Check(ActorTest):
    def test_lists_repeats_and_names_add_up(self):
        first, second, third, _ = (self.puppet().pid for _ in range(4))
        named = self.puppet(name=NAME).pid
        for arguments, pids in [(("-p", f"{first},{second}"), [first, second]),
                                (("-p", f"{first}\n{third}\n", "-p", first), [first, third]),
                                (("--name", NAME, "-p", second), [second, named])]:
            status, report = self.judge("check", "--hooks", "none", *arguments)
            self.assertEqual((status, pids_in(report)), (0, sorted(pids)))

    def test_name_that_nobody_has_is_no_all_clear(self):
        self.assert_refused(self.numatrace("check", "--hooks", "none", "--name", f"{NAME}-no"),
                            "no process named")
        status, report = self.judge("check", "--hooks", "none", "--name", f"{NAME}-no",
                                    "-p", self.puppet().pid)
        self.assertEqual((status, [each["state"] for each in report["targets"]]),
                         (3, ["empty", "running"]))


@needs_tracing
class Trace(ActorTest):
    def test_ends_when_the_last_of_several_pids_is_gone(self):
        first, second, _ = self.puppet(), self.puppet(), self.puppet()
        tracer = self.tracer("-p", first.pid, "-p", second.pid).attached()
        first.close()
        start = second.do("map", MIB)
        second.do("touch", start, MIB)
        second.close()
        status, report = tracer.result()
        self.assertEqual((status, {each["pid"] for each in report["threads"]}),
                         (0, {first.pid, second.pid}))
        self.assertEqual(len(overlapping(report["regions"], second.pid, start, MIB)), 1)

    def test_name_is_followed_across_a_restart(self):
        old, stranger = self.puppet(name=NAME), self.puppet()
        tracer = self.tracer("--name", NAME, "--fail-on", "violation").attached()
        old.close()
        tracer.wait_for(f"no process is named {NAME}")
        with stopped(tracer):
            new = self.puppet(name=NAME)
            brief = new.do("map", MIB)
            new.do("touch", brief, MIB)
            new.do("unmap", brief, MIB)
            child = new.do("child")
        tracer.wait_for(f"a process is named {NAME}")
        status, report = tracer.interrupt()
        self.assertEqual((status, pids_in(report)), (0, sorted([new.pid, child])))
        self.assertEqual([sum(each["bytes_by_node"].values())
                          for each in overlapping(report["regions"], new.pid, brief, MIB)], [MIB])
        self.assertNotIn(stranger.pid, [each["pid"] for each in report["threads"]])

    def test_process_that_takes_the_name_later(self):
        short_name, target = f"n{os.getpid():x}", self.puppet()
        tracer = self.tracer("--name", short_name).attached()
        target.do("name", int.from_bytes(short_name.encode(), "little"))
        tracer.wait_for(f"a process is named {short_name}")
        _, report = tracer.interrupt()
        self.assertEqual((pids_in(report), report["complete"]), ([target.pid], True))

    def test_newcomers_that_start_work_as_a_scan_finds_them_lose_nothing(self):
        short_name, parent = f"m{os.getpid():x}", self.puppet()
        tracer = self.tracer("--name", short_name).attached()
        # About one in 3,000 meets the scan.
        parent.do("churn-processes", 20_000, int.from_bytes(short_name.encode(), "little"))
        _, report = tracer.interrupt()
        self.assertTrue(report["targets"][0]["has_run"])
        self.assertNotIn("no-room", report["lost_events_by_kind"])
        self.assertEqual((report["divergences"], pids_in(report)), (0, []))

    def test_name_that_never_runs_is_no_all_clear(self):
        status, report = self.judge("trace", "--name", f"{NAME}-no", "--duration", "100ms",
                                    "--fail-on", "violation")
        self.assertEqual((status, report["targets"][0]["has_run"]), (3, False))
