"""Runs in the lab: how long numatrace takes to start and to end, several times in a row."""

import json
import subprocess
import time

from places import NUMATRACE

RUNS = 5


def has_links():
    return subprocess.check_output(["bpftool", "link", "list"])


def run():
    """The command prints a line, and the report follows."""
    began = time.monotonic()
    with subprocess.Popen([NUMATRACE, "run", "--hooks", "fentry", "--", "echo"],
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as tracer:
        tracer.stdout.readline()
        started = time.monotonic()
        tracer.stdout.readline()
        reported = time.monotonic()
        tracer.stdout.read()
    assert tracer.returncode == 0
    return started - began, time.monotonic() - reported


def main():
    starts, ends = zip(*(run() for _ in range(RUNS)))
    ended = time.monotonic()
    while has_links():
        time.sleep(0.2)
    print(json.dumps({"start": starts, "report to the end of a pipeline": ends,
                      "from then until no hook is left": [time.monotonic() - ended]}))


main()
