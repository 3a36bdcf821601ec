"""Runs many scenarios in one boot: starting a guest, or numatrace in it, costs seconds."""

import json
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

from machine.guest import Guest

from .outcome import read_outcomes

UNTRACED = "none"
PREPARE_GUEST = Path(__file__).resolve().parents[1] / "prepare-guest"
TIMEOUT = 1200
DRIVER_HEAD = """exec 2>&1
begin() { read -r seconds _ </proc/uptime; echo "begin $1 at $seconds s"; }
"""


@dataclass
class Trace:
    """One run of all the batch's scenarios under one hook set."""
    status: int  # None if it never ended
    report: dict  # None if there is none
    text_report: str
    outcomes: dict


@dataclass
class Batch:
    kernel: str
    topology: str
    scenarios: list
    hook_sets: list
    directory: Path  # keeps the reports

    def run(self):
        shutil.rmtree(self.directory, ignore_errors=True)
        self.directory.mkdir(parents=True)
        (self.directory / "driver").write_text(self._driver_script())
        (self.directory / "session").write_text(self._session_script())
        # Debian clears every page twice by default, which is slow when emulated.
        guest = Guest(self.kernel, self.topology, TIMEOUT, shares=[self.directory],
                      append=["init_on_alloc=0"])
        with open(self.directory / "guest.log", "wb") as log:
            guest.run(["sh", self.directory / "session"], log, log)

    def _driver_script(self):
        """The one traced command. Each scenario is a child of it, and is told apart by pid."""
        return DRIVER_HEAD + "".join(
            f"begin {each.name}; {each.before}; {each.command}; echo end $?; {each.after}\n"
            for each in self.scenarios)

    def _session_script(self):
        lines = [f"{shlex.quote(str(PREPARE_GUEST))} || exit",
                 "PATH=$BUILD/tests/lab:$PATH",
                 f"results={shlex.quote(str(self.directory))}",
                 # Working in /tmp spares the guest a round trip to the host for every write.
                 'mkdir /tmp/results && cd /tmp/results && cp "$results/driver" /tmp']
        for hooks in self.hook_sets:
            tracer = "" if hooks == UNTRACED else \
                f"numatrace run --hooks {hooks} --json {hooks}.json -- "
            lines += [f"{{ {tracer}taskset -c 0 sh /tmp/driver 2>{hooks}.txt; "
                      f'echo $? >{hooks}.status; }} | cat >"$results/{hooks}.facts"',
                      f'mv {hooks}.* "$results"']
        return "".join(f"{line}\n" for line in lines + ['dmesg >"$results/kernel.log"'])

    def read(self, name):
        path = self.directory / name
        return path.read_text(errors="replace") if path.exists() else ""

    def trace(self, hooks):
        status = self.read(f"{hooks}.status")
        try:
            report = json.loads(self.read(f"{hooks}.json"))
        except ValueError:
            report = None
        trace = Trace(int(status) if status else None, report, self.read(f"{hooks}.txt"),
                      read_outcomes(self.read(f"{hooks}.facts")))
        for outcome in trace.outcomes.values():
            outcome.report, outcome.text_report = trace.report, trace.text_report
        return trace
