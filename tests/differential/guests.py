"""Runs shell scripts in lab guests, for the tests of this directory."""

import io
import os
import re
import sys
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent / "lab"))

from machine import BUILD, LabUnavailable, accelerator  # noqa: E402
from machine.guest import Guest  # noqa: E402
from machine.kernels import METAPACKAGES  # noqa: E402

KERNELS = list(METAPACKAGES)
DIFFERENTIAL = BUILD / "tests/differential/differential"
NUMATRACE = BUILD / "numatrace"
AGREEMENT = re.compile(r"(\d+) operations, (\d+) pages held to one node and (\d+) to several, "
                       r"0 disagreements$", re.MULTILINE)

# One task runs at a time, so a host thread for each CPU only adds the cost of waking it.
accelerator.ACCELERATORS["serial"] = ["-accel", "tcg,thread=single", *accelerator.EMULATED_CPU]


def run_in_guest(kernel, topology, script, **settings):
    """Returns the script's status and all that it printed."""
    output = io.BytesIO()
    guest = Guest(kernel=kernel, topology=topology, accelerator="serial", **settings)
    try:
        status = guest.run(["sh", "-c", script], output, output)
    except LabUnavailable as error:
        if os.environ.get("CI"):
            raise
        raise unittest.SkipTest(str(error)) from None
    return status, output.getvalue().decode(errors="replace")
