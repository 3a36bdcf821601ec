"""Runs shell scripts in lab guests, for the tests of this directory."""

import io
import os
import re
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parents[1] / "tools/lab"))

from machine import BUILD  # noqa: E402
from machine.guest import Guest  # noqa: E402
from machine.series import SERIES, USUAL  # noqa: E402
from machine.skipping import needing_lab  # noqa: E402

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
    with needing_lab():
        status = guest.run(["sh", "-c", script], output, output)
    return status, output.getvalue().decode(errors="replace")
