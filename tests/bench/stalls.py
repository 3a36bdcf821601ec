"""The times for which a traced program, or the user, has to wait."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter

from native import TRACEPOINTS, medians, output_of
from places import HERE, LONG_RANGES, MIB, STOPWATCH, WORK

PAGE = os.sysconf("SC_PAGE_SIZE")
RESIDENT_MIB = int(os.environ.get("RESIDENT_MIB", 16 << 10))
CASES = os.environ.get("CASES", "exits execs unmaps maps-over locks discards binds-shared").split()
STALL_RUNS = 3
PAUSE_SECONDS = 5


def growth():
    """microseconds with the tracepoint set, and untraced"""
    def measure(tracer, size, column):
        command = [*tracer, WORK, "growth", str(size // PAGE)]
        return lambda: float(output_of(command).split()[column])

    for column, label in enumerate(("mremap that adds a page to", "failed search of PATH with")):
        for size in 10 * MIB, 1000 * MIB:
            traced, plain = medians(measure([*TRACEPOINTS, "--"], size, column),
                                    measure([], size, column))
            yield f"{label} {size // MIB} MiB", f"{traced:.1f}, against {plain:.1f}"


def require_exact(case, told, report):
    found = Counter()
    for region in report["regions"]:
        if (region["pid"] == told["pid"] and int(region["end"], 16) > told["start"]
                and int(region["start"], 16) < told["start"] + told["size"]):
            found.update(region["bytes_by_node"])
    if found != told["bytes_by_node"] or not report["complete"]:
        sys.exit(f"bench: {case} has {dict(found)} for {told['bytes_by_node']}, and lost "
                 f"{report['lost_events']} events, so its figure is void")


def longest_hook(case):
    """The workload has a CPU to itself, as a hook that is preempted would seem long."""
    *others, last = map(str, sorted(os.sched_getaffinity(0)))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with tempfile.NamedTemporaryFile("r") as report, \
            subprocess.Popen([STOPWATCH, f"{STOPWATCH}.bpf.o"], **pipes) as watch:
        watch.stdout.readline()
        with subprocess.Popen(["taskset", "-c", ",".join(others), *TRACEPOINTS, "--json",
                               report.name, "--", "sh", "-c", 'echo; read line; exec "$@"', "-",
                               "taskset", "-c", last, LONG_RANGES, str(RESIDENT_MIB), case],
                              stderr=subprocess.DEVNULL, **pipes) as tracer:
            tracer.stdout.readline()
            print(file=watch.stdin)
            watch.stdout.readline()
            told = json.loads(tracer.communicate("\n")[0])
        require_exact(case, told, json.load(report))
        return int(watch.communicate()[0]) / 1e6


def longest_pause():
    """A hypervisor or an interrupt can stop any code for this long, a hook too."""
    longest, last = 0, time.monotonic()
    end = last + PAUSE_SECONDS
    while last < end:
        now = time.monotonic()
        longest, last = max(longest, now - last), now
    return longest * 1000


def spread_of(measure, *arguments):
    times = sorted(measure(*arguments) for _ in range(STALL_RUNS))
    return f"{statistics.median(times):.2f} ({times[0]:.2f} to {times[-1]:.2f})"


def longest_hooks():
    """the longest hook of the tracepoint set in a run, in ms; bytes by node are checked"""
    for case in CASES:
        yield f"{case}, {RESIDENT_MIB} MiB", spread_of(longest_hook, case)
    yield f"the longest pause of an untraced loop in {PAUSE_SECONDS} s", spread_of(longest_pause)


def exit_times():
    """seconds in an emulated guest, with the fentry set, for five runs in a row"""
    for kernel in "6.12", "newest":
        rows = json.loads(output_of([HERE.parent / "tools/lab/guest", "--kernel", kernel,
                                     "--accelerator", "serial", "--timeout", "900", "--",
                                     sys.executable, "-B", HERE / "exits.py"]))
        for label, seconds in rows.items():
            yield f"{kernel}, {label}", ", ".join(f"{each:.2f}" for each in seconds)
