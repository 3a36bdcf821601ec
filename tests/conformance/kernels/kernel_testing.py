"""What the tests of other kernels and compilers share."""

import io
import os
import sys
import unittest
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "scenarios"))

from checking.batch import Batch  # noqa: E402
from checking.judge import judge  # noqa: E402
from checking.scenario import Scenario  # noqa: E402, F401
from expected import BASIC, SCENARIOS  # noqa: E402, F401
from machine import BUILD, CHECKOUT  # noqa: E402, F401
from machine.guest import Guest  # noqa: E402
from machine.series import NEWEST  # noqa: E402, F401
from machine.skipping import needing_lab  # noqa: E402

HOOK_SETS = ["fentry", "tracepoint"]
MOST_PROBLEMS_SHOWN = 20
in_matrix = unittest.skipUnless(os.environ.get("TEST_KERNELS"), "'make test-kernels' runs it")


class KernelTest(unittest.TestCase):
    def output_in_guest(self, script, **settings):
        output = io.BytesIO()
        with needing_lab():
            status = Guest(**settings).run(["sh", "-c", script], output, output)
        text = output.getvalue().decode(errors="replace")
        self.assertEqual(status, 0, text)
        return text

    def assert_scenarios_pass(self, kernel, names, hook_sets=HOOK_SETS, **settings):
        """`names` are of mistakes without their twins; None is all of the four-node guest's."""
        scenarios = [each for each in SCENARIOS if each.topology == "four"]
        if names is not None:
            scenarios = [each for each in scenarios if each.name.removesuffix("-fixed") in names]
            self.assertLessEqual(set(names), {each.name for each in scenarios})
        return self.assert_batch_passes(kernel, scenarios, hook_sets, **settings)

    def assert_batch_passes(self, kernel, scenarios, hook_sets, **settings):
        batch = Batch(kernel, "four", scenarios, hook_sets, BUILD / "lab-results" / self.id(),
                      **settings)
        with needing_lab():
            batch.run()
        self.assertTrue(batch.read("kernel.log"), batch.read("guest.log"))
        problems = [f"{name}: {line}" for name, lines in judge(batch) for line in lines]
        if problems:
            self.fail("\n".join([f"{len(problems)} problems; see {batch.directory}",
                                 *problems[:MOST_PROBLEMS_SHOWN]]))
        return batch
