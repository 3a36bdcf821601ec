"""The drivers that `make test` does not run must at least start."""

import subprocess
import unittest
from pathlib import Path

TESTS = Path(__file__).resolve().parents[2]


def start(driver):
    return subprocess.run([driver, "nonesuch"], capture_output=True, text=True, check=False)


class Drivers(unittest.TestCase):
    def test_the_matrix_and_the_benchmark_name_their_parts(self):
        for driver, part in ("conformance/kernels/matrix", "6.18"), ("bench/benchmark", "hooks"):
            result = start(TESTS / driver)
            self.assertRegex(result.stderr, rf"no part is called nonesuch; choose from .*{part}")
            self.assertEqual(result.returncode, 1)

    def test_the_slow_scripts_select_nothing(self):
        scripts = [*TESTS.glob("*/*/run-long")]
        self.assertTrue(scripts)
        for result in map(start, scripts):
            self.assertEqual((result.returncode, result.stdout, result.stderr), (0, "", ""))
