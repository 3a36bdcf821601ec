"""Runs test programs and counts the TAP lines that they print."""

import re
import subprocess
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ..lab.machine import EMULATOR_CRASH
from .suites import ALONE, SCRIPTS, TESTS

RESULT = re.compile(r"(?P<failed>not )?ok\b[ \d]*(?:- )?(?P<name>.*?)(?P<skipped> *# SKIP.*)?$")
# TAP's plan, and cmocka's summary of each group.
NOISE = re.compile(r"1\.\.\d+$|# (not )?ok - |TAP version")
SKIP_STATUS = 77


class Attempt:
    """One run of a program. One that prints no result is itself one test, unless it is a
    suite's script, which has then selected nothing."""

    def __init__(self, name, command, directory):
        self.name = name
        self.is_script = Path(command[0]).name in SCRIPTS
        self.counts = Counter()
        self.failures = []
        self.lines = []  # all but the passes
        try:
            with subprocess.Popen(command, cwd=directory, stdin=subprocess.DEVNULL, text=True,
                                  errors="replace", stdout=subprocess.PIPE,
                                  stderr=subprocess.STDOUT) as program:
                for line in program.stdout:
                    if self._read_line(line.rstrip()):
                        self.lines.append(line.rstrip())
            self._read_status(program.returncode)
        except OSError as error:
            self.lines.append(f"{error}; run 'make test-programs', and make scripts executable")
            self._fail("did not start")

    def was_spoiled_by_emulator(self):
        return bool(self.failures) and any(EMULATOR_CRASH in line for line in self.lines)

    def _read_line(self, line):
        """Returns whether the line is worth showing."""
        result = RESULT.match(line)
        if result and result["skipped"]:
            self.counts["skipped"] += 1
        elif result and result["failed"]:
            self._fail(result["name"])
        elif result:
            self.counts["passed"] += 1
            return False
        return not NOISE.match(line)

    def _read_status(self, status):
        if status == SKIP_STATUS and not self.counts:
            self.counts["skipped"] += 1
        elif status and not self.failures:
            self._fail(f"exit status {status}")
        elif not self.counts and not self.is_script:
            self.counts["passed"] += 1

    def _fail(self, description):
        self.counts["failed"] += 1
        self.failures.append(f"{self.name}: {description}")


class Tally:
    def __init__(self):
        self.counts = Counter()
        self.failures = []
        self._printing = threading.Lock()

    def run(self, name, command, directory):
        """Several may run at once, so each one's lines are printed together when it ends."""
        started = time.monotonic()
        attempt = Attempt(name, command, directory)
        spoiled = []
        if attempt.was_spoiled_by_emulator():
            spoiled = [*attempt.lines, "the emulator spoiled that run; the second one counts"]
            attempt = Attempt(name, command, directory)
        counts = attempt.counts
        if not counts and not attempt.lines:
            return
        outcome = "FAIL" if counts["failed"] else "ok" if counts["passed"] else "skip"
        lines = [f"    {line}" for line in spoiled + attempt.lines]
        lines.append(f"{outcome:4} {name} ({counts['passed']} of {counts.total()}, "
                     f"{time.monotonic() - started:.1f} s)")
        with self._printing:
            print("\n".join(lines), flush=True)
            self.counts += counts
            self.failures += attempt.failures

    def close(self):
        """Prints the closing line and returns the exit status."""
        for failure in self.failures:
            print(f"failed: {failure}")
        if not self.counts:
            print("no test matches; check the names, or add --long")
        skipped = f", {self.counts['skipped']} skipped" if self.counts["skipped"] else ""
        print(f"{self.counts['passed']} passed, {self.counts['failed']} failed{skipped}")
        return 1 if self.failures or not self.counts else 0


def run_side_by_side(tally, programs, jobs):
    with ThreadPoolExecutor(jobs) as pool:
        runs = [pool.submit(tally.run, name, command, TESTS.parent) for name, command in programs]
        try:
            for run in runs:
                run.result()
        finally:
            pool.shutdown(cancel_futures=True)


def run_all(programs, jobs):
    """Runs each (name, command), prints the closing line and returns the exit status."""
    tally = Tally()
    run_side_by_side(tally, [each for each in programs if each[0] not in ALONE], jobs)
    run_side_by_side(tally, [each for each in programs if each[0] in ALONE], 1)
    return tally.close()
