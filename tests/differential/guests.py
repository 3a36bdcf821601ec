"""Runs shell scripts in lab guests, for the tests of this directory."""

import io
import os
import re
import sys
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent / "lab"))

from machine import BUILD, LabUnavailable, NotOffered  # noqa: E402
from machine.guest import Guest  # noqa: E402
from machine.series import SERIES, USUAL  # noqa: E402

KERNELS = USUAL
DIFFERENTIAL = BUILD / "tests/differential/differential"
NUMATRACE = BUILD / "numatrace"
# `make test-kernels` sets this for each kernel in turn.
ONE_KERNEL = os.environ.get("TEST_KERNEL")
AGREEMENT = re.compile(r"(\d+) operations, (\d+) pages held to one node and (\d+) to several, "
                       r"0 disagreements$", re.MULTILINE)


def run_in_guest(kernel, topology, script, **settings):
    """Returns the script's status and all that it printed."""
    output = io.BytesIO()
    if not SERIES[kernel].has_modules:
        settings["bare_programs"] = [NUMATRACE, DIFFERENTIAL, f"{DIFFERENTIAL}-actor"]
        for program in NUMATRACE, DIFFERENTIAL:
            script = script.replace(f"{program} ", f"{program.name} ")
    # One task runs at a time, so a host thread for each CPU only adds the cost of waking it.
    guest = Guest(kernel=kernel, topology=topology, accelerator="serial", **settings)
    try:
        status = guest.run(["sh", "-c", script], output, output)
    except (LabUnavailable, NotOffered) as error:
        if isinstance(error, LabUnavailable) and os.environ.get("CI"):
            raise
        raise unittest.SkipTest(str(error)) from None
    return status, output.getvalue().decode(errors="replace")
