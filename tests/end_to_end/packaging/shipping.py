"""What the tests of packaging share."""

import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
CHECKOUT = HERE.parents[2]
PACKAGING = CHECKOUT / "packaging"
BUILD = Path(os.environ.get("BUILD") or CHECKOUT / "build").resolve()
sys.path += [str(CHECKOUT / "tests" / name)
             for name in ("tools/lab", "conformance/scenarios", "conformance/locality",
                          "end_to_end/cli")]

from command_line import needs_tracing  # noqa: E402, F401
from machine.guest import Guest  # noqa: E402
from machine.skipping import needing_lab  # noqa: E402

slow = unittest.skipUnless(os.environ.get("TEST_LONG"), "slow; 'make test-long' runs it")
JOBS = f"-j{os.cpu_count()}"
MIB = 1 << 20


class ShippingTest(unittest.TestCase):
    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.directory = Path(directory.name)

    def output_of(self, *command, **settings):
        """Runs outside the checkout, and requires success."""
        result = subprocess.run(command, capture_output=True, text=True,
                                **{"cwd": self.directory, **settings})
        self.assertEqual(result.returncode, 0, f"{command}\n{result.stdout}{result.stderr}")
        return result.stdout

    def make(self, *arguments, checkout=CHECKOUT, build=BUILD):
        # The make that runs the tests must not pass its own variables on.
        environment = {name: value for name, value in os.environ.items()
                       if name not in ("MAKEFLAGS", "MAKELEVEL", "PREFIX", "DESTDIR")}
        return self.output_of("make", "-C", checkout, f"BUILD={build}", *arguments, env=environment)

    def make_package(self):
        self.make("deb")
        version = self.output_of(BUILD / "numatrace", "--version").split()[1]
        architecture = self.output_of("dpkg", "--print-architecture").strip()
        return BUILD / f"numatrace_{version}_{architecture}.deb"

    def in_guest(self, script, **settings):
        """Runs a shell script that may write to this test's directory, where it starts."""
        log = self.directory / "guest.log"
        with needing_lab(), open(log, "wb") as stream:
            status = Guest(shares=[self.directory], **settings).run(
                ["sh", "-ec", f"cd '{self.directory}'\n{script}"], stream, stream)
        self.assertEqual(status, 0, log.read_text())

    def assert_traces(self, numatrace):
        """The main job, on this machine's kernel: it sees a policy call and the pages."""
        report = json.loads(self.output_of(
            numatrace, "run", "--json", "-", "--", "numactl", "--membind=all", "dd", "bs=8M",
            "count=1", "if=/dev/zero", "of=/dev/null"))
        self.assertIn(report["hooks"], ("fentry", "tracepoint"))
        self.assertIn("set_mempolicy", [call["call"] for call in report["calls"]])
        self.assertGreaterEqual(report["totals"]["bytes_by_verdict"]["compliant"], 8 * MIB)
