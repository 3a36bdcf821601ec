"""Runs one file of cases in a guest of its own, and passes on its results."""

import os
import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
TOOLS = HERE.parents[1] / "tools"
ADAPTER = TOOLS / "runner/unittest_tap.py"
sys.path.append(str(TOOLS / "lab"))

from machine.skipping import lacked_set_up  # noqa: E402

PATIENCE = 3600
# Tracers that detach side by side patch code that other CPUs are running, which often crashes a
# guest that is emulated with a thread for each CPU.
ACCELERATOR = "serial"


def selected(names, words):
    return not words or set(words) & set(names)


def run_in_lab(kernel, name, hooks="", accelerator=ACCELERATOR, topology="four"):
    label = "/".join(filter(None, (kernel, hooks)))
    settings = [f"--env={key}={value}" for key, value in {**os.environ, "HOOKS": hooks}.items()
                if key in ("TEST_LONG", "SOAK_MINUTES", "HOOKS")]
    result = subprocess.run(
        [TOOLS / "lab/guest", "--kernel", kernel, "--timeout", str(PATIENCE), "--accelerator",
         accelerator, "--topology", topology, *settings,
         "--", "/usr/bin/python3", "-BS", ADAPTER, HERE / f"{name}.py"],
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace", check=False)
    if lacked_set_up(result.returncode, result.stdout):
        print(f"ok - {label}/{name} # SKIP {' '.join(result.stdout.split())}")
        return 0
    print(re.sub(rf"(?m)^((not )?ok - ){name}\.", rf"\g<1>{label}/", result.stdout), end="",
          flush=True)
    return result.returncode
