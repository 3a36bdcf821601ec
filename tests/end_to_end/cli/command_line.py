"""What the tests of the command line share."""

import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

# For production.actors.
sys.path.append(str(Path(__file__).resolve().parents[1]))

NUMATRACE = os.environ.get("NUMATRACE", "build/numatrace")
# Only a hang takes this long.
PATIENCE = 120
CAP_SYS_ADMIN = 21
INITIAL_USER_NAMESPACE = ["0", "0", "4294967295"]


def is_privileged():
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return (int(status["CapEff"], 16) >> CAP_SYS_ADMIN & 1
            and Path("/proc/self/uid_map").read_text().split() == INITIAL_USER_NAMESPACE)


needs_privilege = unittest.skipUnless(is_privileged(), "needs root")
needs_tracing = unittest.skipUnless(
    is_privileged() and Path("/sys/kernel/btf/vmlinux").exists()
    and Path("/sys/devices/system/node").exists(), "needs root and a kernel with BTF and NUMA")


def call(*command, **settings):
    defaults = dict(stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, timeout=PATIENCE)
    return subprocess.run(command, check=False, **{**defaults, **settings})


def numatrace(*arguments, **settings):
    return call(NUMATRACE, *arguments, **settings)


class CommandLineTest(unittest.TestCase):
    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.directory = Path(directory.name)

    def assert_refused(self, result, pattern, status=2):
        """One line, with the cause before a semicolon or colon and the remedy after it."""
        self.assertRegex(result.stderr, r"\Anumatrace: [^\n]+[;:] [^\n]+\n\Z")
        self.assertRegex(result.stderr, pattern)
        self.assertEqual((result.returncode, result.stdout), (status, ""))

    def assert_report(self, text):
        self.assertRegex(text, r"(?m)^No violation")
