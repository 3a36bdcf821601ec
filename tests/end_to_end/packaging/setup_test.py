"""Set-up on other distributions: for real on Debian 13, and elsewhere with stand-ins for apt."""

import os
import subprocess
import unittest
from pathlib import Path

from shipping import PACKAGING, ShippingTest, slow

IN_DEBIAN_13 = Path(__file__).resolve().with_name("in-debian-13")
STAND_INS = {
    "dpkg-query": "echo installed make",
    "apt-cache": """shift; for name; do case $name in
        bpftool) printf 'bpftool:\\n  Candidate: (none)\\n' ;;
        clang-22) ;;
        *) printf '%s:\\n  Candidate: 1\\n' "$name" ;;
        esac; done""",
    "apt-get": 'echo "$*" >>"$XDG_CACHE_HOME/apt-get.log"',
    "sudo": 'exec "$@"',
}


class Derivatives(ShippingTest):
    def set_up(self, release, packages):
        """Returns what it said, and the calls of apt-get so far."""
        for name, script in STAND_INS.items():
            (self.directory / name).write_text(f"#!/bin/sh\n{script}\n")
            (self.directory / name).chmod(0o755)
        (self.directory / "os-release").write_text(release)
        (self.directory / "list").write_text(packages)
        result = subprocess.run(
            [PACKAGING / "install-packages"], capture_output=True, text=True, check=True,
            env={"PATH": f"{self.directory}:{os.defpath}", "XDG_CACHE_HOME": self.directory,
                 "OS_RELEASE": self.directory / "os-release",
                 "PACKAGE_LIST": self.directory / "list"})
        log = self.directory / "apt-get.log"
        return result.stderr, log.read_text().splitlines() if log.exists() else []

    def test_ubuntu_gets_what_its_apt_offers(self):
        said, calls = self.set_up("ID=ubuntu\nID_LIKE=debian\n",
                                  "# Tools\nbpftool | linux-tools-generic\nclang-22\ngcc\nmake\n"
                                  "[tests]\nfish\n")
        self.assertRegex(calls[-1], r"^install .*=120 linux-tools-generic gcc$")
        self.assertIn("apt does not offer clang-22", said)

    def test_apt_is_not_asked_again_for_what_it_lacks(self):
        for _ in range(2):
            said, calls = self.set_up('ID=linuxmint\nID_LIKE="ubuntu debian"\n', "clang-22\nmake\n")
        self.assertEqual(calls, ["update -qq"])
        self.assertIn("apt does not offer clang-22", said)

    def test_other_systems_get_a_list(self):
        said, calls = self.set_up("ID=fedora\n", "gcc\n")
        self.assertEqual(calls, [])
        self.assertRegex(said, r"(?s)nothing is installed.*dnf install .*libbpf-devel.*pacman")

    def test_the_lab_finds_debian_without_a_source_of_debians(self):
        (self.directory / "apt-get").symlink_to("/bin/true")
        mirror = self.output_of(PACKAGING / "debian-apt", "--mirror",
                                env={"PATH": f"{self.directory}:{os.defpath}"})
        self.assertRegex(mirror, r"\Ahttps?://\S+/debian\n\Z")


@slow
@unittest.skipUnless(os.geteuid() == 0, "debootstrap needs root")
class Debian13(ShippingTest):
    def test_demo_package_and_tests(self):
        output = self.output_of(IN_DEBIAN_13, self.directory / "root", """
            grep VERSION_ID /etc/os-release && make demo && make deb &&
            apt-get install -y ./build/*.deb && numatrace --version && make test""")
        self.assertIn('VERSION_ID="13"', output)
        self.assertIn("touched-before-policy", output)
        self.assertRegex(output, r"\n\d{4} passed, 0 failed")
