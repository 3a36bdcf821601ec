"""Instruction counts, from a guest whose clock ticks once for each instruction."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from places import BUILD, HERE

FAULTS = 1 << 15
COUNTS = {"bind": FAULTS, "interleave": FAULTS, "random": FAULTS, "calls": 2000,
          "mappings": 2000, "syscalls": 100000, "queries": 51200, "processes": 200}
# The compile takes its file from the first release, so that it stays the same work.
COMPILED, COMPILED_COMMIT = BUILD / "tests/bench/compiled", "b58f7f1"
KERNEL = os.environ.get("KERNEL", "6.12")


def run_part(part):
    """Returns the instructions that each TRACER/WORK took: the median, if it ran more than once."""
    with tempfile.TemporaryDirectory() as directory:
        results = Path(directory, "results")
        settings = {"RESULTS": directory, "METER_RESULTS": results, "FAULTS": FAULTS,
                    "CALLS": COUNTS["calls"], "SYSCALLS": COUNTS["syscalls"],
                    "QUERIES": COUNTS["queries"], "PROCESSES": COUNTS["processes"],
                    "COMPILED": COMPILED}
        subprocess.run([HERE.parent / "tools/lab/guest", "--kernel", KERNEL,
                        "--accelerator", "icount", "--append", "nr_cpus=1",
                        "--timeout", "3600", "--share", directory,
                        *(f"--env={name}={value}" for name, value in settings.items()),
                        "--", HERE / "in-guest", f"part-{part}"], check=True, stdout=sys.stderr)
        for path in Path(directory).glob("*.json"):
            report = json.loads(path.read_text())
            if report["lost_events"] or report["divergences"]:
                sys.exit(f"bench: {path.stem} lost events or diverged, so its figures are void")
        counts = defaultdict(list)
        for name, count in map(str.split, results.read_text().splitlines()):
            counts[name].append(int(count))
        return {name: statistics.median(each) for name, each in counts.items()}


def each(totals, tracer, work):
    """Starting the program is the same for any count, and is taken off."""
    return (totals[f"{tracer}/{work}"] - totals[f"{tracer}/nothing"]) / COUNTS[work]


def added_costs(totals):
    for name in totals:
        tracer, work = name.split("/")
        if work == "nothing":
            continue
        plain = each(totals, "untraced", work)
        yield name, f"{plain:,.0f}" if tracer == "untraced" else \
            f"{each(totals, tracer, work) - plain:+,.0f}"


def hooks():
    """instructions for one fault, system call or short process"""
    return added_costs(run_part("hooks"))


def peers():
    """the same under other tracers"""
    return added_costs(run_part("peers"))


def programs():
    """instructions of real programs, with the fentry set"""
    sys.path.append(str(HERE.parent / "conformance/programs"))
    from checking import catalogue, inputs
    inputs.prepare(next(each for each in catalogue.PROGRAMS if each.name == "postgresql"))
    COMPILED.mkdir(exist_ok=True)
    sources = subprocess.check_output(["git", "archive", COMPILED_COMMIT, "src", "bpf"],
                                      cwd=HERE.parents[1])
    subprocess.run(["tar", "-x"], input=sources, cwd=COMPILED, check=True)
    totals = run_part("programs")
    for name in "compile", "redis", "pgbench-800", "pgbench-5000":
        plain, traced = totals[f"untraced/{name}"], totals[f"fentry/{name}"]
        yield name, f"{plain / 1e6:,.0f} million, {traced / plain - 1:+.2%}"
