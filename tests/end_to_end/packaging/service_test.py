"""serve works with no more than the systemd unit allows it."""

import json

from serving import SCRAPE, ServiceTest
from shipping import slow

GREATEST_EXPOSURE = 15  # of 100
ALLOWS_SAMPLES = "SystemCallFilter=perf_event_open"
UNIT = "lib/systemd/system/numatrace.service"


class Unit(ServiceTest):
    def setUp(self):
        super().setUp()
        self.systemd, self.libraries = self.unpacked_systemd()
        self.make("install", f"PREFIX={self.directory}")

    def analyze(self, *arguments):
        return self.output_of("sh", "-c", '"$@" 2>&1', "sh", "env", self.libraries,
                              f"SYSTEMD_UNIT_PATH={self.systemd}/lib/systemd/system",
                              f"{self.systemd}/usr/bin/systemd-analyze", *arguments,
                              self.directory / UNIT)

    def test_verify(self):
        self.assertEqual(self.analyze("verify", "--man=no", "--recursive-errors=no"), "")

    def test_security(self):
        verdict = self.analyze("security", "--offline=yes", f"--threshold={GREATEST_EXPOSURE}")
        self.assertRegex(verdict, r"Overall exposure level for numatrace.service: [\d.]+ (OK|SAFE)")

    def serve_under_systemd(self, more_settings="", paranoia=3):
        """systemd is process 1 of a pid namespace in the guest, and knows only this unit."""
        drop_in = self.directory / f"{UNIT}.d"
        drop_in.mkdir()
        # The unit has a /tmp of its own, so the binary goes to /run.
        (drop_in / "lab.conf").write_text(
            "[Unit]\nDefaultDependencies=no\n[Service]\nStandardOutput=append:/run/serve.log\n"
            f"ExecStart=\nExecStart=/run/numatrace serve\n{more_settings}")
        self.in_guest(f"""
            cp bin/numatrace /run
            mount -t tmpfs logs /var/log
            echo {paranoia} >/proc/sys/kernel/perf_event_paranoid
            trap 'cat /run/serve.log /run/systemd.log; dmesg | tail -40' EXIT
            unshare --pid --fork --mount-proc env container=lab '{self.libraries}' \\
                SYSTEMD_UNIT_PATH=$PWD/lib/systemd/system '{self.systemd}/lib/systemd/systemd' \\
                --system --unit=numatrace.service --log-target=kmsg >/run/systemd.log 2>&1 &
            {SCRAPE} && find /var/log -type f -exec cp {{}} . ';' """)
        status = self.assert_served()
        self.assertNotEqual(status["Uid"], "0")
        self.assertEqual(status["Seccomp"], "2")
        return json.loads((self.directory / "report.json").read_text())

    @slow
    def test_under_systemd(self):
        report = self.serve_under_systemd()
        self.assertEqual(report["locality"]["method"], "threads")
        self.assertIn(ALLOWS_SAMPLES, " ".join(report["gaps"]))

    @slow
    def test_the_settings_that_it_names_bring_samples(self):
        report = self.serve_under_systemd(f"{ALLOWS_SAMPLES}\n", paranoia=2)
        self.assertEqual(report["locality"]["method"], "samples", report["gaps"])

    @slow
    def test_the_manuals_settings_let_it_record(self):
        self.serve_under_systemd("LogsDirectory=numatrace\nExecStart=\n"
                                 "ExecStart=/run/numatrace serve -o /var/log/numatrace/host\n")
        report = self.output_of(self.directory / "bin/numatrace", "report",
                                self.directory / "host.000001")
        self.assertIn("(touched-before-policy)", report)
