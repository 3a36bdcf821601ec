"""A real program, traced on this machine's own kernel with whichever hooks it allows."""

import json
import os
import subprocess
import sys
import unittest

SIZE = 64 << 20
# The object's header, and the rounding of its ends to huge pages.
SLACK = 4 << 20


@unittest.skipUnless(os.geteuid() == 0, "tracing this machine needs root")
class Python(unittest.TestCase):
    def test_report_shows_a_large_object(self):
        program = f'import os; b = b"x" * {SIZE}; print(os.getpid(), id(b), flush=True)'
        traced = subprocess.run([os.environ["NUMATRACE"], "run", "--json", "-", "--",
                                 sys.executable, "-c", program], capture_output=True, text=True)
        self.assertEqual(traced.returncode, 0, traced.stderr)
        own_output, _, report_text = traced.stdout.partition("\n")
        pid, address = map(int, own_output.split())
        report = json.loads(report_text)

        middle = address + SIZE // 2
        resident = sum(sum(region["bytes_by_node"].values()) for region in report["regions"]
                       if region["pid"] == pid
                       and int(region["start"], 16) <= middle < int(region["end"], 16))
        self.assertGreaterEqual(resident, SIZE)
        self.assertLess(resident, SIZE + SLACK)
        self.assertNotIn("violation", [finding["verdict"] for finding in report["findings"]])
        self.assertEqual((report["lost_events"], report["divergences"]), (0, 0))
        self.assertRegex(traced.stderr, r"\b6[4-7]\.\d MiB")
