"""Runs test programs and counts the TAP lines that they print."""

import re
import subprocess
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from .suites import TESTS

RESULT = re.compile(r"(?P<failed>not )?ok\b[ \d]*(?:- )?(?P<name>.*?)(?P<skipped> *# SKIP.*)?$")
# TAP's plan, and cmocka's summary of each group.
NOISE = re.compile(r"1\.\.\d+$|# (not )?ok - |TAP version")
SKIP_STATUS = 77


class Tally:
    def __init__(self):
        self.counts = Counter()
        self.failures = []
        self._printing = threading.Lock()

    def run(self, name, command, directory):
        """Prints all but the passes. A program that prints no result is itself one test.

        Several may run at once, so each one's lines are printed together when it ends.
        """
        started = time.monotonic()
        counts = Counter()
        lines = []
        try:
            with subprocess.Popen(command, cwd=directory, stdin=subprocess.DEVNULL, text=True,
                                  errors="replace", stdout=subprocess.PIPE,
                                  stderr=subprocess.STDOUT) as program:
                for line in program.stdout:
                    if self._read_line(name, line.rstrip(), counts):
                        lines.append(f"    {line.rstrip()}")
            self._read_status(name, program.returncode, counts)
        except OSError as error:
            lines.append(f"    {error}; run 'make test-programs', and make scripts executable")
            self._fail(f"{name}: did not start", counts)
        outcome = "FAIL" if counts["failed"] else "ok" if counts["passed"] else "skip"
        lines.append(f"{outcome:4} {name} ({counts['passed']} of {counts.total()}, "
                     f"{time.monotonic() - started:.1f} s)")
        with self._printing:
            print("\n".join(lines), flush=True)
            self.counts += counts

    def _read_line(self, name, line, counts):
        """Returns whether the line is worth showing."""
        result = RESULT.match(line)
        if result and result["skipped"]:
            counts["skipped"] += 1
        elif result and result["failed"]:
            self._fail(f"{name}: {result['name']}", counts)
        elif result:
            counts["passed"] += 1
            return False
        return not NOISE.match(line)

    def _read_status(self, name, status, counts):
        if status == SKIP_STATUS and not counts:
            counts["skipped"] += 1
        elif status and not counts["failed"]:
            self._fail(f"{name}: exit status {status}", counts)
        elif not counts:
            counts["passed"] += 1

    def _fail(self, description, counts):
        counts["failed"] += 1
        self.failures.append(description)

    def close(self):
        """Prints the closing line and returns the exit status."""
        for failure in self.failures:
            print(f"failed: {failure}")
        if not self.counts:
            print("no test matches; check the names, or add --long")
        skipped = f", {self.counts['skipped']} skipped" if self.counts["skipped"] else ""
        print(f"{self.counts['passed']} passed, {self.counts['failed']} failed{skipped}")
        return 1 if self.failures or not self.counts else 0


def run_all(programs, jobs):
    """Runs each (name, command), prints the closing line and returns the exit status."""
    tally = Tally()
    with ThreadPoolExecutor(jobs) as pool:
        runs = [pool.submit(tally.run, name, command, TESTS.parent) for name, command in programs]
        try:
            for run in runs:
                run.result()
        finally:
            pool.shutdown(cancel_futures=True)
    return tally.close()
