"""The static binary does its job in a guest that has nothing else but busybox."""

import json

from shipping import BUILD, MIB, ShippingTest


class Static(ShippingTest):
    def test_finds_a_violation_in_a_bare_guest(self):
        self.in_guest("""
            ls / >root
            echo never >/sys/kernel/mm/transparent_hugepage/enabled
            numatrace run --json report.json -- taskset 1 workload touched-before-policy
            echo guest:x:1234:1234::/tmp:/bin/sh >/etc/passwd
            numatrace run --hooks tracepoint --user guest -- id -u >user""",
                      bare_programs=[BUILD / "static/numatrace", BUILD / "tests/lab/workload"])
        self.assertFalse({"lib", "lib64", "usr"} & {*(self.directory / "root").read_text().split()})
        finding, = json.loads((self.directory / "report.json").read_text())["findings"]
        self.assertEqual((finding["verdict"], finding["cause"], finding["bytes"]),
                         ("violation", "touched-before-policy", 4 * MIB))
        self.assertEqual((self.directory / "user").read_text(), "1234\n")
