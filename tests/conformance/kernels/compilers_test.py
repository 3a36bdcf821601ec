"""Each compiler gives a numatrace that loads and is exact, on the oldest kernel and the newest."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from kernel_testing import BASIC, BUILD, CHECKOUT, NEWEST, KernelTest, in_matrix

# What went wrong on kernels after 6.12.
NEW_KERNELS_CASES = ["memfd-bound-in-swap", "mremap-several-mappings", "mremap-across-gap",
                     "mremap-fails-midway", "userfaultfd-move", "cache-filled-by-write",
                     "thp-split", "dontneed", "memhog-interleave"]
# The verifier sees the code that follows targets only if there are some.
WITH_TARGETS = "trace --hooks fentry --cgroup x --wait --name x --duration 1ms"


def newest_clang():
    names = [path.name for path in Path("/usr/bin").glob("clang-*")
             if re.fullmatch(r"clang-\d+", path.name)]
    return max(names, key=lambda name: int(name.partition("-")[2]), default="clang")


class Compilers(KernelTest):
    def check(self, compiler, *kernels):
        if not shutil.which(compiler):
            self.skipTest(f"{compiler} is not installed, and this system may not offer it")
        build = BUILD / compiler
        # The make that runs the tests must not pass its own variables on.
        environment = {name: value for name, value in os.environ.items()
                       if name not in ("MAKEFLAGS", "MAKELEVEL")}
        result = subprocess.run(
            ["make", "-C", CHECKOUT, f"BUILD={build}", f"CC={compiler}", f"CLANG={compiler}",
             "CFLAGS=-O1", "CI=true", build / "numatrace"],
            env=environment, capture_output=True, text=True, check=False)
        self.assertEqual(result.returncode, 0, result.stderr)
        for kernel in kernels:
            self.assert_scenarios_pass(kernel, BASIC + NEW_KERNELS_CASES,
                                       before=f"timeout 120 {build}/numatrace {WITH_TARGETS}",
                                       numatrace=build / "numatrace")

    def test_newest_clang_on_newest_kernel(self):
        if os.environ.get("TEST_KERNELS") and newest_clang() == "clang-22":
            self.skipTest("test_clang_22 covers it")
        self.check(newest_clang(), NEWEST)

    @in_matrix
    def test_clang_14(self):
        self.check("clang-14", "6.1", NEWEST)

    @in_matrix
    def test_clang_16(self):
        self.check("clang-16", "6.1", NEWEST)

    @in_matrix
    def test_clang_19(self):
        self.check("clang-19", "6.1", NEWEST)

    @in_matrix
    def test_clang_22(self):
        self.check("clang-22", "6.1", NEWEST)
