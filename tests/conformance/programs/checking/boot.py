"""One guest and one trace for many runs, and the files that they leave."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

from machine.guest import Guest

from . import SUITE
from .inputs import INPUTS
from .snapshot import read_snapshot

TIMEOUT = 3600


@dataclass
class Outcome:
    """What the workload, the kernel and numatrace each say about one run."""
    status: int
    log: str
    processes: list
    regions: list
    findings: list
    calls: list


@dataclass
class Boot:
    kernel: str
    hooks: str
    runs: list
    directory: Path

    def run(self):
        shutil.rmtree(self.directory, ignore_errors=True)
        self.directory.mkdir(parents=True)
        (self.directory / "plan").write_text(
            "".join(f"{run.name} {run.program.name} {run.option}\n" for run in self.runs))
        # Debian clears every page twice by default, which is slow when emulated.
        guest = Guest(self.kernel, timeout=TIMEOUT, shares=[self.directory],
                      append=["init_on_alloc=0"])
        with open(self.directory / "guest.log", "wb") as log:
            guest.run([SUITE / "guest/session", self.directory, INPUTS, self.hooks], log, log)

    def read(self, name):
        path = self.directory / name
        return path.read_text(errors="replace") if path.exists() else ""

    def report(self):
        """None if numatrace wrote none."""
        try:
            return json.loads(self.read("report.json"))
        except ValueError:
            return None

    def outcomes(self, report):
        """By the run's name. A run owns the pids given out while it was started."""
        processes = read_snapshot(self.read("snapshot"))
        outcomes = {}
        for line in self.read("runs").splitlines():
            name, status, first, last = line.split()
            pids = range(int(first) + 1, int(last) + 1)
            outcomes[name] = Outcome(
                int(status), self.read(f"{name}.log"),
                [process for process in processes if process.pid in pids],
                *([entry for entry in report[section] if entry["pid"] in pids]
                  for section in ("regions", "findings", "calls")))
        return outcomes
