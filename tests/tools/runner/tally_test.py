"""What the runner counts, when it repeats a program, and which it runs alone."""

import contextlib
import io
import sys
import tempfile
import unittest
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2]))

from tools.lab.machine import EMULATOR_CRASH  # noqa: E402
from tools.runner.tally import Tally, run_all  # noqa: E402

CRASHES = f"echo 'ok - early'; echo 'lab: {EMULATOR_CRASH}'; exit 125"
PASSES = "echo 'ok - early'; echo 'ok - late'"
FAILS = "echo 'not ok - early'; exit 1"


def tally_of(first, later):
    """Returns the number of runs, the exit status and the output."""
    script = f"echo >>runs; if [ $(wc -l <runs) = 1 ]; then {first}; else {later}; fi"
    with tempfile.TemporaryDirectory() as directory, \
            contextlib.redirect_stdout(io.StringIO()) as output:
        tally = Tally()
        tally.run("program", ["sh", "-c", script], directory)
        return len(Path(directory, "runs").read_text()), tally.close(), output.getvalue()


class Repeating(unittest.TestCase):
    def test_the_second_run_counts_and_the_first_is_shown(self):
        runs, status, output = tally_of(CRASHES, PASSES)
        self.assertEqual((runs, status), (2, 0))
        self.assertIn(EMULATOR_CRASH, output)
        self.assertTrue(output.endswith("\n2 passed, 0 failed\n"), output)

    def test_a_second_crash_or_failure_stands(self):
        for later in CRASHES, FAILS:
            self.assertEqual(tally_of(CRASHES, later)[:2], (2, 1))

    def test_another_failure_is_not_repeated(self):
        self.assertEqual(tally_of(FAILS, PASSES)[:2], (1, 1))


class Company(unittest.TestCase):
    def test_a_program_that_needs_the_host_to_itself_waits_for_the_others(self):
        with tempfile.TemporaryDirectory() as directory, \
                contextlib.redirect_stdout(io.StringIO()) as output:
            ended = Path(directory, "ended")
            status = run_all([("locality", ["test", "-e", ended]),
                              ("other", ["sh", "-c", f"sleep 0.2; touch {ended}"])], jobs=2)
        self.assertEqual(status, 0, output.getvalue())


class Silence(unittest.TestCase):
    def test_a_silent_program_passes_but_a_silent_suite_has_run_nothing(self):
        for name, status, closing in ("a_test.sh", 0, "1 passed"), ("run", 1, "0 passed"):
            with tempfile.TemporaryDirectory() as directory, \
                    contextlib.redirect_stdout(io.StringIO()) as output:
                program = Path(directory, name)
                program.symlink_to("/bin/true")
                tally = Tally()
                tally.run(name, [program], directory)
                self.assertEqual(tally.close(), status)
            self.assertTrue(output.getvalue().endswith(f"\n{closing}, 0 failed\n"))
