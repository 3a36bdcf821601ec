"""make install, make uninstall and make deb give a numatrace that works outside the checkout."""

import re

from shipping import CHECKOUT, JOBS, ShippingTest, needs_tracing, slow

INSTALLED = {"bin/numatrace", "lib/systemd/system/numatrace.service", "share/man/man1/numatrace.1",
             "share/bash-completion/completions/numatrace", "share/zsh/site-functions/_numatrace",
             "share/fish/vendor_completions.d/numatrace.fish", "share/numatrace/grafana/host.json",
             "share/numatrace/prometheus/alerts.yml"}


def files_under(directory):
    return {str(path.relative_to(directory)) for path in directory.rglob("*") if path.is_file()}


class Install(ShippingTest):
    def test_staged_install_and_uninstall(self):
        stage = self.directory / "a stage"
        prefix = stage / "opt/nt"
        (prefix / "bin").mkdir(parents=True)
        (prefix / "bin/other").touch()
        self.make("install", f"DESTDIR={stage}", "PREFIX=/opt/nt")
        self.assertLessEqual(INSTALLED, files_under(prefix))
        self.assertIn("\nExecStart=/opt/nt/bin/numatrace serve\n",
                      (prefix / "lib/systemd/system/numatrace.service").read_text())
        self.make("uninstall", f"DESTDIR={stage}", "PREFIX=/opt/nt")
        self.assertEqual(files_under(stage), {"opt/nt/bin/other"})
        self.assertFalse((prefix / "share/numatrace").exists())

    @needs_tracing
    def test_installed_binary_traces(self):
        self.make("install", f"PREFIX={self.directory}")
        self.assert_traces(self.directory / "bin/numatrace")

    @slow
    @needs_tracing
    def test_a_clone_builds_and_installs(self):
        if not (CHECKOUT / ".git").exists():
            self.skipTest("this is not a git checkout")
        clone = self.directory / "clone"
        self.output_of("git", "clone", CHECKOUT.as_uri(), clone)
        self.make(JOBS, "install", f"PREFIX={self.directory}", checkout=clone, build="build")
        clone.rename(self.directory / "gone")
        self.assert_traces(self.directory / "bin/numatrace")


class Package(ShippingTest):
    def build(self):
        package = self.make_package()
        self.output_of("dpkg-deb", "-x", package, "root")
        return package, self.directory / "root/usr/bin/numatrace"

    def test_depends_on_the_owner_of_each_library(self):
        package, binary = self.build()
        depends = self.output_of("dpkg-deb", "-f", package, "Depends")
        needed = re.findall(r"NEEDED\s+(\S+)", self.output_of("objdump", "-p", binary))
        self.assertIn("libbpf.so.1", needed)
        for library in needed:
            owners = self.output_of("dpkg-query", "-S", f"*-linux-gnu/{library}")
            self.assertIn(owners.split(":")[0], re.findall(r"(?:^|, )([^ ,\n]+)", depends))
        listing = self.output_of("dpkg-deb", "-c", package)
        self.assertEqual({line.split()[1] for line in listing.splitlines()}, {"root/root"})
        for name in "man1/numatrace.1.gz", "vendor-completions/_numatrace", "numatrace/copyright":
            self.assertIn(name, listing)
        scripts = re.findall(r"\* +(\w+) +#!/bin/sh", self.output_of("dpkg-deb", "-I", package))
        self.assertEqual(scripts, ["postinst", "postrm", "prerm"])

    @needs_tracing
    def test_packaged_binary_traces(self):
        self.assert_traces(self.build()[1])
