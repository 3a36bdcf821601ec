"""Which programs make up each directory of tests/."""

import os
import sys
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("BUILD") or TESTS.parent / "build").resolve()
UNITTEST_ADAPTER = Path(__file__).with_name("unittest_tap.py")
DEFAULT_JOBS = min(os.cpu_count() or 1, 4)
# The quick suites tell soonest that something is broken; the longest must not be left for last.
FIRST = ["unit", "cli", "lab", "production", "kernels"]


def _command_for(source):
    return {".c": [BUILD / "tests" / source.parent.name / source.stem],
            ".py": [sys.executable, UNITTEST_ADAPTER, source],
            ".sh": [source]}.get(source.suffix)


def programs(suite, patterns, long):
    """Yields (name, command). A `run` script gets the patterns; otherwise they select files."""
    directory = TESTS / suite
    scripts = [directory / "run"] + ([directory / "run-long"] if long else [])
    for script in scripts:
        if script.is_file():
            yield suite, [script, *patterns]
    for source in sorted(directory.glob("*_test.*")):
        if _command_for(source) and (not patterns or any(p in source.stem for p in patterns)):
            yield f"{suite}/{source.stem}", _command_for(source)


def names():
    found = [path.name for path in sorted(TESTS.iterdir())
             if path.is_dir() and any(programs(path.name, [], long=True))]
    return sorted(found, key=lambda name: (FIRST + [name]).index(name))
