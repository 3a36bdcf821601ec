"""A kernel that cannot be traced is told why, and can still be audited."""

from kernel_testing import KernelTest

SCRIPT = """
    numatrace run -- true; echo "run: $?"
    numatrace doctor | grep hooks
    mkfifo /tmp/ready
    numactl --membind=2 sh -c 'echo >/tmp/ready; exec sleep 600' >/dev/null 2>&1 &
    read -r _ </tmp/ready
    numatrace check -p $! --expect-nodes 3 >/tmp/audit; echo "check: $?"; head -n 1 /tmp/audit
"""


class Refusals(KernelTest):
    def assert_refused(self, cause, **settings):
        output = self.output_in_guest(SCRIPT, **settings)
        self.assertRegex(output, rf"(?m)^numatrace: .*{cause}.*'numatrace check' still.*\nrun: 2$")
        self.assertRegex(output, rf"problem +hooks +none: .*{cause}")
        self.assertRegex(output, r"check: 1\n\d+ violations?: ")

    def test_linux_5_10(self):
        self.assert_refused("lacks BPF task storage", kernel="5.10")

    def test_lockdown(self):
        self.assert_refused("locked down for confidentiality", kernel="6.12",
                            append=["lockdown=confidentiality"])
