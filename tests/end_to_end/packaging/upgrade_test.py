"""The package restarts a service that runs, and never starts or enables one."""

import os
import shutil
import subprocess

from serving import ServiceTest
from shipping import HERE, PACKAGING, slow

RELOAD = "systemctl daemon-reload"
RESTART = "deb-systemd-invoke try-restart numatrace.service"


class Scripts(ServiceTest):
    """With stand-ins for systemd's commands, and a /run of their own."""

    def setUp(self):
        super().setUp()
        if subprocess.run(["unshare", "-rm", "true"], capture_output=True).returncode:
            self.skipTest("this user cannot make a mount namespace")

    def calls_of(self, script, *arguments, booted=True, status=0, **environment):
        calls = self.directory / "calls"
        calls.write_text("")
        for name in "systemctl", "deb-systemd-invoke":
            (self.directory / name).write_text(
                f'#!/bin/sh\necho {name} "$@" >>calls\nexit {status}\n')
            (self.directory / name).chmod(0o755)
        boot = "mkdir -p /run/systemd/system" if booted else ":"
        self.output_of("unshare", "-rm", "sh", "-ec", f'mount -t tmpfs tmpfs /run; {boot}; sh "$@"',
                       "sh", PACKAGING / "deb" / script, *arguments,
                       env={"PATH": f"{self.directory}:{os.environ['PATH']}", **environment})
        return calls.read_text().splitlines()

    def test_each_step_of_dpkg(self):
        for step, expected in [
                (("postinst", "configure", ""), [RELOAD]),
                (("prerm", "upgrade", "0.2.0"), []),
                (("postrm", "upgrade", "0.2.0"), []),
                (("postinst", "configure", "0.1.0"), [RELOAD, RESTART]),
                (("postinst", "abort-upgrade", "0.2.0"), []),
                (("prerm", "remove"), ["systemctl disable --now numatrace.service"]),
                (("postrm", "remove"), [RELOAD]),
                (("postrm", "purge"), [])]:
            with self.subTest(step):
                self.assertEqual(self.calls_of(*step), expected)
                self.assertEqual(self.calls_of(*step, status=1), expected, "a failure is no error")
                self.assertEqual(self.calls_of(*step, booted=False), [])
                self.assertEqual(self.calls_of(*step, DPKG_ROOT="/another/root"), [])


class UnderSystemd(ServiceTest):
    def older_than(self, package):
        """Like the first release, it has no postinst or postrm. Its unit differs too."""
        tree = self.directory / "old"
        self.output_of("dpkg-deb", "--raw-extract", package, tree)
        for script in "postinst", "postrm":
            (tree / "DEBIAN" / script).unlink()
        self.output_of("sed", "-i", "s/^Version: .*/&~old/; s/^Description=.*/Description=old/",
                       tree / "DEBIAN/control", tree / "usr/lib/systemd/system/numatrace.service")
        self.output_of("dpkg-deb", "--root-owner-group", "--build", tree, "old.deb")
        return "old.deb"

    @slow
    def test_install_upgrade_and_remove(self):
        tree, libraries = self.unpacked_systemd()
        new = shutil.copy(self.make_package(), self.directory)
        self.in_guest(f"env '{libraries}' '{HERE}/upgrade-session' '{tree}' "
                      f"{self.older_than(new)} '{new}' >states", timeout=1200,
                      accelerator="serial")
        states = [dict(line.split("=", 1) for line in block.splitlines())
                  for block in (self.directory / "states").read_text().strip().split("\n\n")]
        self.assertEqual(
            [(each["step"], each["ActiveState"], each["UnitFileState"], each.get("binary"))
             for each in states],
            [("installed", "inactive", "disabled", None),
             ("started", "active", "disabled", "/usr/bin/numatrace"),
             ("upgraded", "active", "disabled", "/usr/bin/numatrace"),
             ("upgraded-while-stopped", "inactive", "enabled", None),
             ("started-again", "active", "enabled", "/usr/bin/numatrace"),
             ("upgraded-against-policy", "active", "enabled", "/usr/bin/numatrace (deleted)"),
             ("removed", "inactive", "", None)])
        _, started, upgraded, *_, removed = states
        self.assertNotEqual(upgraded["MainPID"], started["MainPID"])
        self.assertEqual([each["Description"] == "old" for each in (started, upgraded)],
                         [True, False])
        self.assertEqual(removed["LoadState"], "not-found")
