"""What the tests that run serve as a service share."""

import json
import re
import shlex

from shipping import HERE, MIB, ShippingTest

SCRAPE = shlex.quote(str(HERE / "scrape"))


class ServiceTest(ShippingTest):
    def assert_served(self):
        """Checks what scrape saved, and returns the server's /proc/PID/status."""
        findings = json.loads((self.directory / "report.json").read_text())["findings"]
        self.assertIn(("touched-before-policy", 4 * MIB),
                      [(each["cause"], each["bytes"]) for each in findings])
        status = dict(re.findall(r"(\w+):\s+(\S+)", (self.directory / "status").read_text()))
        self.assertEqual((int(status["CapPrm"], 16), status["NoNewPrivs"]), (0, "1"))
        # Bits 38 and 39 are CAP_PERFMON and CAP_BPF.
        self.assertEqual(int(status["CapBnd"], 16), 3 << 38)
        return status

    def unpacked_systemd(self):
        """Returns its tree, and the setting of the environment that its programs need."""
        tree = self.output_of(HERE / "unpack-systemd").strip()
        multiarch = self.output_of("gcc", "-print-multiarch").strip()
        return tree, "LD_LIBRARY_PATH=" + ":".join(
            f"{tree}/{path}" for path in
            (f"usr/lib/{multiarch}/systemd", f"usr/lib/{multiarch}", f"lib/{multiarch}"))
