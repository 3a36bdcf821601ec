"""Finds and runs the host's programs that the lab depends on."""

import shutil
import subprocess

from . import SYSTEM_PATH, LabUnavailable


def find(name):
    path = shutil.which(name) or shutil.which(name, path=SYSTEM_PATH)
    if not path:
        raise LabUnavailable(f"{name} is not installed; run 'make setup'")
    return path


def output_of(name, *arguments, remedy, **options):
    result = subprocess.run([find(name), *arguments], capture_output=True, text=True, **options)
    if result.returncode:
        reason = (result.stderr.strip().splitlines() or [f"status {result.returncode}"])[-1]
        raise LabUnavailable(f"{name} failed ({reason}); {remedy}")
    return result.stdout
