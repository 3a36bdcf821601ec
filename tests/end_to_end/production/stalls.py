"""What keeps a traced program, or its user, from waiting. `run` gives these to lab kernels."""

import fcntl
import json
import os
import subprocess
from collections import Counter
from pathlib import Path

from actors import BUILD, MIB, PAGE, ActorTest, of_verdict, overlapping, summed_by_node, wait_until
from balancing import switch_balancing

# On 6.1 move_pages() does not find the pages that balancing has marked for a hinting fault.
switch_balancing(on=False)

LONG_RANGES = BUILD / "tests/production/long_ranges"
WORK = BUILD / "tests/bench/work"
# One hook reads 32 MiB, and each later slice half of that.
SIZE = 72 * MIB
FOUND_LATER = ("exits", "is-killed", "execs", "exits-among-threads", "unmaps", "shrinks-heap",
               "detaches", "maps-over", "remaps-over", "cuts-off", "grows")
POPULATING = ("populates", "populates-privately", "populates-in-place", "locks")
EMPTYING = ("discards", "loses-pages")
GAP = "too large to read at once"


class Traced(ActorTest):
    @classmethod
    def trace(cls, hooks, *command, options=()):
        """The lines that the command printed, the report and the events."""
        report, events = cls.fresh_path(), cls.fresh_path()
        result = cls.numatrace("run", "--hooks", hooks, "--json", report, "-o", events, *options,
                               "--", *command)
        assert result.returncode == 0, result.stderr
        return result.stdout.splitlines(), json.loads(report.read_text()), events

    @classmethod
    def events_in(cls, recording):
        lines = cls.numatrace("report", recording, "--events=-").stdout.splitlines()
        return [json.loads(line) for line in lines if line.startswith("{")]


class LongRanges(Traced):
    @classmethod
    def run_cases(cls, *cases):
        lines, report, recording = cls.trace("tracepoint", LONG_RANGES, SIZE // MIB, *cases)
        return {told["case"]: told for told in map(json.loads, lines)}, report, recording

    def assert_exact(self, report, told):
        regions = overlapping(report["regions"], told["pid"], told["start"], told["size"])
        self.assertEqual(summed_by_node(regions), told["bytes_by_node"])

    def assert_all_exact(self, cases, report, has_gap=False):
        for name, told in cases.items():
            with self.subTest(name):
                self.assert_exact(report, told)
        self.assertEqual((report["lost_events"], report["divergences"]), (0, 0))
        self.assertEqual(any(GAP in gap for gap in report["gaps"]), has_gap, report["gaps"])

    def test_pages_that_came_without_a_fault_are_found_before_they_go(self):
        cases, report, _ = self.run_cases(*FOUND_LATER)
        self.assertEqual({name: sum(told["bytes_by_node"].values())
                          for name, told in cases.items()},
                         dict.fromkeys(FOUND_LATER, SIZE))
        self.assert_all_exact(cases, report)
        self.assertEqual(report["findings"], [])
        self.assertEqual([thread for thread in report["threads"] if not thread["exited"]], [])

    def test_a_call_that_populates_is_credited_with_all_its_pages(self):
        cases, report, recording = self.run_cases(*POPULATING)
        self.assert_all_exact(cases, report)
        events = [event for event in self.events_in(recording) if event["event"] == "pages"]
        for name, told in cases.items():
            first_told = {}
            for event in events:
                first = (int(event.get("address") or "0", 16) - told["start"]) // PAGE
                if event["pid"] == told["pid"] and 0 <= first < SIZE // PAGE:
                    for page in range(first, min(first + event["pages"], SIZE // PAGE)):
                        first_told.setdefault(page, event["how"])
            hows = Counter(first_told.values())
            # Until what was there has been read, pages come with each slice: 64 before 6.2.
            with self.subTest(name):
                self.assertEqual(hows.total(), SIZE // PAGE)
                self.assertLessEqual(hows["found"], 64 if name == "locks" else 0, hows)

    def test_pages_that_have_gone_are_not_counted(self):
        cases, report, _ = self.run_cases(*EMPTYING)
        self.assertEqual(sum(cases["discards"]["bytes_by_node"].values()), 2 * PAGE)
        self.assertLess(sum(cases["loses-pages"]["bytes_by_node"].values()), SIZE * 7 // 8)
        self.assert_all_exact(cases, report)

    def test_a_late_bind_is_a_violation_in_all_its_length(self):
        cases, report, _ = self.run_cases("binds-late")
        self.assert_all_exact(cases, report)
        self.assertEqual([(each["cause"], each["bytes"])
                          for each in of_verdict(report, "violation")],
                         [("touched-before-policy", SIZE)])

    def test_a_teardown_that_outruns_the_reading_is_a_named_gap(self):
        cases, report, _ = self.run_cases("outruns-reading")
        self.assert_all_exact(cases, report, has_gap=True)


class Queries(Traced):
    COUNT = 20000

    def test_a_query_for_each_page_fits_a_small_ring_and_each_is_told(self):
        _, report, recording = self.trace(os.getenv("HOOKS") or "tracepoint", WORK, "queries",
                                          self.COUNT, options=("--ring-size", "256K"))
        self.assertEqual((report["lost_events"], report["divergences"]), (0, 0))
        self.assertEqual(sum(call["count"] for call in report["calls"]
                             if call["call"] == "get_mempolicy"), self.COUNT)
        queries = [event["arguments"] for event in self.events_in(recording)
                   if event.get("call") == "get_mempolicy"]
        self.assertEqual((len(queries), len(set(queries))), (self.COUNT, self.COUNT))


def lingering():
    """The processes that detach for a numatrace that has ended."""
    found = []
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            found += [path.parent] * ("(numatrace-exit) " in (stat := path.read_text())
                                      and ") Z " not in stat)
        except OSError:
            continue
    return found


def links():
    return subprocess.check_output(["bpftool", "link", "list"], text=True)


class Exit(ActorTest):
    def test_a_pipeline_ends_before_the_hooks_are_gone_and_they_go(self):
        wait_until(lambda: not lingering())
        before = links()
        with open("/sys/kernel/btf/vmlinux", "rb") as lock:
            # As a numatrace that is attaching does.
            fcntl.flock(lock, fcntl.LOCK_SH)
            result = self.numatrace("run", "--hooks", "fentry", "--", "true")
            process, = lingering()
            held = {os.readlink(path).partition(":[")[0] for path in process.glob("fd/*")}
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertLessEqual(held, {"anon_inode:bpf_link", "pipe", "/sys/kernel/btf/vmlinux"})
        wait_until(lambda: not lingering())
        self.assertEqual(links(), before)
