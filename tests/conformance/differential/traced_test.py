"""Runs the random sequences under numatrace, and holds its report against move_pages."""

import json
import os
import subprocess
import tempfile
import unittest
from collections import Counter
from pathlib import Path

from guests import DIFFERENTIAL, NUMATRACE, ONE_KERNEL, run_in_guest

MOST_PROBLEMS_SHOWN = 12
SEEDS = range(1, 41 if os.environ.get("TEST_LONG") else 4)


def read_page_log(path):
    """Yields (seed, process) for each process that ended."""
    seed = None
    for line in path.read_text().splitlines():
        entry = json.loads(line)
        seed = entry.get("seed", seed)
        if "pid" in entry:
            yield seed, entry


def region_problems(process, regions):
    base, size = process["base"], process["cell_size"]
    unclaimed = {base + index * size + part * size // len(nodes): (node, size // len(nodes))
                 for index, nodes in enumerate(process["nodes"])
                 for part, node in enumerate(nodes) if node >= 0}
    for region in regions:
        start, end = int(region["start"], 16), int(region["end"], 16)
        if region["pid"] != process["pid"] or region["state"] != "mapped" or \
                end <= base or start >= base + size * len(process["nodes"]):
            continue
        kernel = Counter()
        for address in [address for address in unclaimed if start <= address < end]:
            node, part_size = unclaimed.pop(address)
            kernel[str(node)] += part_size
        if Counter(region["bytes_by_node"]) != kernel:
            yield (f"{start:#x}-{end:#x} (cell {(start - base) // size}, {region.get('kind')}): "
                   f"numatrace has {region['bytes_by_node']}, the kernel {dict(kernel)}")
    if unclaimed:
        yield f"no region holds cells {sorted({(each - base) // size for each in unclaimed})}"


def problems_of(report, page_log):
    processes = list(read_page_log(page_log))
    if not processes:
        yield "the workload wrote no page log"
    for name in "divergences", "lost_events":
        if report[name]:
            yield f"{report[name]} {name} {report.get('divergence_notes', '')}"
    for finding in report["findings"]:
        if finding["cause"] == "unexplained":
            yield f"unexplained in pid {finding['pid']} at {finding['start']}: {finding['message']}"
    for seed, process in processes:
        for problem in region_problems(process, report["regions"]):
            yield f"seed {seed}, pid {process['pid']}: {problem}"


def trace_command(directory, hooks):
    """Each trace is short enough that no region is folded into the totals."""
    return " && ".join(
        f"{NUMATRACE} run --hooks {hooks} --json {directory}/{hooks}-{first}.json -- "
        f"{DIFFERENTIAL} --seed {first} --sequences {len(SEEDS[first - 1:first + 4])} "
        f"--page-log {directory}/{hooks}-{first}.pages" for first in SEEDS[::5])


class Ledgers(unittest.TestCase):
    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.directory = Path(directory.name)

    def assert_reports_hold(self, count):
        reports = sorted(self.directory.glob("*.json"))
        self.assertEqual(len(reports), count * len(SEEDS[::5]))
        problems = [f"{path.stem}: {problem}" for path in reports for problem in
                    problems_of(json.loads(path.read_text()), path.with_suffix(".pages"))]
        if problems:
            self.fail("\n".join([f"{len(problems)} problems", *problems[:MOST_PROBLEMS_SHOWN]]))

    def trace_in_lab(self, kernel):
        script = " && ".join(trace_command(self.directory, hooks)
                             for hooks in ("fentry", "tracepoint"))
        status, output = run_in_guest(kernel, "four", script, shares=[self.directory],
                                      timeout=3600)
        self.assertEqual(status, 0, output[-4000:])
        self.assert_reports_hold(2)


@unittest.skipUnless(ONE_KERNEL, "'make test-kernels' runs it")
class OneKernel(Ledgers):
    def test_in_lab(self):
        self.trace_in_lab(ONE_KERNEL)


class Traced(Ledgers):
    @unittest.skipUnless(os.environ.get("TEST_LONG"), "slow; 'make test-long' runs it")
    def test_linux_6_1(self):
        self.trace_in_lab("6.1")

    @unittest.skipUnless(os.environ.get("TEST_LONG"), "slow; 'make test-long' runs it")
    def test_linux_6_12(self):
        self.trace_in_lab("6.12")

    def test_native(self):
        for probe in [NUMATRACE, "run", "--", "true"], [DIFFERENTIAL]:
            result = subprocess.run(probe, capture_output=True, text=True, check=False)
            if result.returncode == 2:
                self.skipTest(result.stderr.strip())
        result = subprocess.run(["sh", "-c", trace_command(self.directory, "auto")],
                                capture_output=True, text=True, check=False)
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr[-4000:])
        self.assert_reports_hold(1)
