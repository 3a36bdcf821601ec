"""Which directories of tests/ are suites, and which programs make up each."""

import os
import sys
from pathlib import Path

TESTS = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BUILD") or TESTS.parent / "build").resolve()
UNITTEST_ADAPTER = Path(__file__).with_name("unittest_tap.py")
DEFAULT_JOBS = min(os.cpu_count() or 1, 4)
SCRIPTS = "run", "run-long"
# The quick suites tell soonest that something is broken; the longest must not be left for last.
FIRST = ["unit", "cli", "lab", "production", "kernels"]
# These compare the samples of two emulated CPUs. One that waits for the host misses its timer,
# while its clock runs on.
ALONE = {"locality", "packaging/arm64_test"}
# Any other suite has the name of its directory.
NAMES = {"conformance/scenarios": "lab", "tools/lab": "guest"}


def _command_for(source):
    return {".c": [BUILD / "tests" / source.parent.name / source.stem],
            ".py": [sys.executable, UNITTEST_ADAPTER, source],
            ".sh": [source]}.get(source.suffix)


def _is_suite(path):
    return any((path / script).is_file() for script in SCRIPTS) or \
        any(_command_for(source) for source in path.glob("*_test.*"))


def _directories():
    return {NAMES.get(str(path.relative_to(TESTS)), path.name): path
            for path in sorted([*TESTS.glob("*"), *TESTS.glob("*/*")])
            if _is_suite(path)}


def programs(suite, patterns, long):
    """Yields (name, command). A `run` script gets the patterns; otherwise they select files."""
    directory = _directories()[suite]
    for script in (directory / name for name in (SCRIPTS if long else SCRIPTS[:1])):
        if script.is_file():
            yield suite, [script, *patterns]
    for source in sorted(directory.glob("*_test.*")):
        if _command_for(source) and (not patterns or any(p in source.stem for p in patterns)):
            yield f"{suite}/{source.stem}", _command_for(source)


def names():
    return sorted(sorted(_directories()), key=lambda name: (FIRST + [name]).index(name))
