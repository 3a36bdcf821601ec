"""What the tests of the dashboards share."""

import http.client
import os
import re
import shutil
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("BUILD") or ROOT / "build").resolve()
NUMATRACE = os.environ.get("NUMATRACE") or BUILD / "numatrace"
SAMPLE = BUILD / "tests/dashboards/sample"
WORKLOAD = BUILD / "tests/dashboards/workload"
MIB = 1 << 20
# Only a hang takes this long.
PATIENCE = 180


def unavailable(reason):
    raise AssertionError(reason) if os.getenv("CI") else unittest.SkipTest(reason)


def tool(name):
    return shutil.which(name) or unavailable(f"{name} is not installed; run 'make setup-tests'")


def temporary_directory(add_cleanup):
    directory = tempfile.TemporaryDirectory()
    add_cleanup(directory.cleanup)
    return Path(directory.name)


def start(add_cleanup, *command, **settings):
    process = subprocess.Popen(command, **settings)
    add_cleanup(process.communicate)
    add_cleanup(process.kill)
    return process


def wait_for(look, is_ready=bool):
    """Returns what `look` gives once it is ready."""
    deadline = time.monotonic() + PATIENCE
    while not is_ready(seen := look()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting; last saw:\n{seen}")
        time.sleep(0.05)
    return seen


def sample(kind, shape):
    return subprocess.run([SAMPLE, kind, shape], stdout=subprocess.PIPE, check=True).stdout


def request(port, path, method="GET", **headers):
    """Gives the response from a server on loopback, with its body as `text`."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)
    try:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        response.text = response.read().decode()
        return response
    finally:
        connection.close()


def promtool(*arguments, **settings):
    result = subprocess.run([tool("promtool"), *arguments], text=True, stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT, **settings)
    if result.returncode:
        raise AssertionError(f"promtool {arguments}:\n{result.stdout}")


def values(exposition, name, **labels):
    """The values of the series of `name` that have these labels."""
    series = re.findall(rf"(?m)^{name}(?:{{(.*)}})? (\S+)$", exposition)
    return [float(value) for text, value in series
            if labels.items() <= dict(re.findall(r'(\w+)="((?:\\.|[^"\\])*)"', text)).items()]
