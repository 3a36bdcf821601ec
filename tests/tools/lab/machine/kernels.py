"""Downloads and unpacks the guest kernels into the cache. Nothing is installed on the host."""

import fcntl
import hashlib
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from . import CACHE, series, tools
from .architectures import NATIVE

BOOT_MODULES = ["virtio_pci", "9pnet_virtio", "9p"]
# Most of the package, and of no use in a guest without devices or a network.
UNUSED = ["sound", "drivers/gpu", "drivers/media", "drivers/net", "drivers/scsi", "drivers/usb",
          "drivers/iio", "drivers/infiniband", "drivers/hwmon", "drivers/input", "drivers/staging"]
INIT = Path(__file__).with_name("init")
REMOVE_CACHE = f"check the free space, or remove {CACHE}"


class Kernel:
    """One cached kernel. Making the object fills the cache if need be."""

    def __init__(self, name, architecture=NATIVE):
        self.has_modules = series.named(name).has_modules
        directory = f"linux-{name}" + (f"-{architecture.name}" if architecture.emulation else "")
        self.root = CACHE / directory
        self.busybox = self.root / "bin/busybox" if architecture.emulation else "busybox"
        CACHE.mkdir(parents=True, exist_ok=True)
        with open(CACHE / f"{directory}.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not self.root.exists():
                _fetch(name, architecture, self.root)
            self.image = _image(self.root)
            self.release = _release(self.root)
            digest = hashlib.sha256(INIT.read_bytes()).hexdigest()[:12]
            self.initramfs = self.root / f"initramfs-{digest}.cpio"
            if not self.initramfs.exists():
                self._pack_initramfs()

    def has_module(self, name):
        return any(self.root.glob(f"lib/modules/*/kernel/**/{name}.ko*"))

    def _boot_modules(self):
        if not self.has_modules:
            return []
        listing = tools.output_of("modprobe", "-d", self.root, "-S", self.release, "-C",
                                  "/dev/null", "--show-depends", "-a", *BOOT_MODULES,
                                  remedy=REMOVE_CACHE)
        return dict.fromkeys(re.findall(r"^insmod (.+\.ko\S*)", listing, re.MULTILINE))

    def _pack_initramfs(self):
        with tempfile.TemporaryDirectory(dir=CACHE) as work:
            tree = Path(work) / "tree"
            (tree / "modules").mkdir(parents=True)
            shutil.copy(tools.find(self.busybox), tree)
            shutil.copy(INIT, tree)
            # Numbered, so that init loads each after those that it depends on.
            for number, module in enumerate(self._boot_modules()):
                shutil.copy(module, tree / "modules" / f"{number:02}-{Path(module).name}")
            pack_cpio(tree, Path(work) / "archive")
            (Path(work) / "archive").rename(self.initramfs)


def pack_cpio(tree, archive):
    names = "".join(f"{path.relative_to(tree)}\n" for path in sorted(tree.rglob("*")))
    tools.output_of("cpio", "-o", "-H", "newc", "-R", "0:0", "-O", archive, input=names, cwd=tree,
                    remedy=REMOVE_CACHE)


def _image(root):
    return next(root.glob("boot/vmlinuz-*"))


def _release(root):
    return _image(root).name.removeprefix("vmlinuz-")


def _fetch(name, architecture, destination):
    packages = series.packages_of(name, architecture)
    print(f"lab: downloading {packages[0]} into {CACHE} (it is not installed)", file=sys.stderr)
    with tempfile.TemporaryDirectory(dir=CACHE) as work:
        series.apt(name, architecture, "apt-get", "download", *packages, cwd=work)
        if architecture.emulation:
            series.apt(series.USUAL[0], architecture, "apt-get", "download", "busybox-static",
                       cwd=work)
        tree = Path(work) / "tree"
        tree.mkdir()
        for package in Path(work).glob("*.deb"):
            _unpack(package, tree)
        if not (tree / "lib").exists():
            (tree / "lib").symlink_to("usr/lib")
        # A split package leaves it to its scripts to put the image there.
        for image in [] if any(tree.glob("boot/vmlinuz-*")) else tree.glob("lib/modules/*/vmlinuz"):
            (tree / "boot").mkdir(exist_ok=True)
            image.rename(tree / "boot" / f"vmlinuz-{image.parent.name}")
        if series.named(name).has_modules:
            tools.output_of("depmod", "-b", tree, _release(tree), remedy=REMOVE_CACHE)
        tree.rename(destination)


def _unpack(package, tree):
    with subprocess.Popen([tools.find("dpkg-deb"), "--fsys-tarfile", package],
                          stdout=subprocess.PIPE) as archive:
        tools.output_of("tar", "-x", *(f"--exclude=*/kernel/{name}" for name in UNUSED),
                        stdin=archive.stdout, cwd=tree, remedy=REMOVE_CACHE)
