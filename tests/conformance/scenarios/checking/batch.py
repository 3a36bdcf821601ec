"""Runs many scenarios in one boot: starting a guest, or numatrace in it, costs seconds."""

import json
import shlex
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from machine import BUILD, series
from machine.guest import Guest

from . import features
from .outcome import read_outcomes

UNTRACED = "none"
PREPARE_GUEST = Path(__file__).resolve().parents[1] / "prepare-guest"
TIMEOUT = 1200
TIMEOUT_PER_TRACE = 60
DRIVER_HEAD = """exec 2>&1
begin() { read -r seconds _ </proc/uptime; echo "begin $1 at $seconds s"; }
"""


def hook_set_of(trace_name):
    return trace_name.partition(".")[0]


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
    hook_sets: list  # a trace for each; "fentry.2" is a further one under fentry
    directory: Path  # keeps the reports
    numatrace: Path = BUILD / "numatrace"
    append: list = field(default_factory=list)  # kernel arguments
    accelerator: str = "auto"
    before: str = ":"  # a shell command, run before numatrace
    # Hooks have been taken from the fentry set, so it may answer as the tracepoint set may.
    is_degraded: bool = False
    lacks_hooks: bool = False  # the report must say so; a degraded one must too

    def run(self):
        shutil.rmtree(self.directory, ignore_errors=True)
        self.directory.mkdir(parents=True)
        (self.directory / "driver").write_text(self._driver_script())
        (self.directory / "session").write_text(self._session_script())
        shutil.copy(PREPARE_GUEST, self.directory)
        programs = [self.numatrace, BUILD / "tests/lab/workload", "numactl", "memhog", "taskset"]
        # Debian clears every page twice by default, which is slow when emulated.
        guest = Guest(self.kernel, self.topology,
                      TIMEOUT + TIMEOUT_PER_TRACE * len(self.hook_sets), shares=[self.directory],
                      append=["init_on_alloc=0", *self.append], accelerator=self.accelerator,
                      bare_programs=[] if series.named(self.kernel).has_modules else programs)
        with open(self.directory / "guest.log", "wb") as log:
            guest.run(["sh", self.directory / "session"], log, log)

    def _driver_script(self):
        """The one traced command. Each scenario is a child of it, and is told apart by pid."""
        return DRIVER_HEAD + "".join(
            f"begin {each.name}; if false; then :; " +
            "".join(f"elif ! {features.TESTS[need]}; then echo 'lacks {need}'; "
                    for need in each.needs) +
            f"else {each.before}; {each.command}; echo end $?; {each.after}; fi\n"
            for each in self.scenarios)

    def _session_script(self):
        lines = [f"results={shlex.quote(str(self.directory))}",
                 f"PATH={shlex.quote(str(self.numatrace.parent))}:$BUILD/tests/lab:$PATH",
                 f'sh "$results/{PREPARE_GUEST.name}" && {self.before} || exit',
                 # Working in /tmp spares the guest a round trip to the host for every write.
                 'mkdir /tmp/results && cd /tmp/results && cp "$results/driver" /tmp']
        for hooks in self.hook_sets:
            tracer = "" if hooks == UNTRACED else \
                f"numatrace run --hooks {hook_set_of(hooks)} --json {hooks}.json -- "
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
