"""Runs the unittest cases of one Python file, or those named, and prints a TAP line for each."""

import sys
import unittest
from pathlib import Path


class TapResult(unittest.TestResult):
    def addSuccess(self, test):
        print(f"ok - {test.id()}", flush=True)

    def addSkip(self, test, reason):
        print(f"ok - {test.id()} # SKIP {reason}", flush=True)


def main(path, names):
    sys.path[0] = str(path.parent)
    result = TapResult()
    cases = unittest.defaultTestLoader.loadTestsFromNames(
        [f"{path.stem}.{name}" for name in names] or [path.stem])
    if not cases.countTestCases():
        sys.exit(f"{path.name} has no unittest case")
    cases.run(result)
    for test, traceback in result.errors + result.failures:
        print(f"not ok - {test.id()}")
        print("".join(f"# {line}\n" for line in traceback.splitlines()), end="")
    return 0 if result.wasSuccessful() else 1


sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
