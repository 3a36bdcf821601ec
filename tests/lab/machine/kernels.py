"""Downloads and unpacks the guest kernels into the cache. Nothing is installed on the host."""

import fcntl
import hashlib
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from . import CACHE, LabError, LabUnavailable, tools
from .architectures import NATIVE

# Their names go on with the architecture.
METAPACKAGES = {"6.1": "linux-image", "6.12": "linux-image-6.12"}
BOOT_MODULES = ["virtio_pci", "9pnet_virtio", "9p"]
# Most of the package, and of no use in a guest without devices or a network.
UNUSED = ["sound", "drivers/gpu", "drivers/media", "drivers/net", "drivers/scsi", "drivers/usb",
          "drivers/iio", "drivers/infiniband", "drivers/hwmon", "drivers/input", "drivers/staging"]
INIT = Path(__file__).with_name("init")
REMOVE_CACHE = f"check the free space, or remove {CACHE}"


class Kernel:
    """One cached kernel. Making the object fills the cache if need be."""

    def __init__(self, series, architecture=NATIVE):
        if series not in METAPACKAGES:
            raise LabError(f"no kernel '{series}'; choose one of {', '.join(METAPACKAGES)}")
        name = f"linux-{series}" + (f"-{architecture.name}" if architecture.emulation else "")
        self.root = CACHE / name
        self.busybox = self.root / "bin/busybox" if architecture.emulation else "busybox"
        CACHE.mkdir(parents=True, exist_ok=True)
        with open(CACHE / f"{name}.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not self.root.exists():
                _fetch(series, architecture, self.root)
            self.release = _release(self.root)
            self.image = self.root / "boot" / f"vmlinuz-{self.release}"
            digest = hashlib.sha256(INIT.read_bytes()).hexdigest()[:12]
            self.initramfs = self.root / f"initramfs-{digest}.cpio"
            if not self.initramfs.exists():
                self._pack_initramfs()

    def _pack_initramfs(self):
        listing = tools.output_of("modprobe", "-d", self.root, "-S", self.release, "-C",
                                  "/dev/null", "--show-depends", "-a", *BOOT_MODULES,
                                  remedy=REMOVE_CACHE)
        modules = dict.fromkeys(re.findall(r"^insmod (.+\.ko\S*)", listing, re.MULTILINE))
        with tempfile.TemporaryDirectory(dir=CACHE) as work:
            tree = Path(work) / "tree"
            (tree / "modules").mkdir(parents=True)
            shutil.copy(tools.find(self.busybox), tree)
            shutil.copy(INIT, tree)
            # Numbered, so that init loads each after those that it depends on.
            for number, module in enumerate(modules):
                shutil.copy(module, tree / "modules" / f"{number:02}-{Path(module).name}")
            names = "".join(f"{path.relative_to(tree)}\n" for path in sorted(tree.rglob("*")))
            tools.output_of("cpio", "-o", "-H", "newc", "-R", "0:0", "-O", "../archive",
                            input=names, cwd=tree, remedy=REMOVE_CACHE)
            (Path(work) / "archive").rename(self.initramfs)


def _release(root):
    return next((root / "lib/modules").iterdir()).name


def _image_package(series, architecture):
    remedy = "the lab needs Debian 12 on amd64 with its security updates; run 'apt-get update'"
    depends = tools.output_of(*architecture.apt_wrapper, "apt-cache", "depends",
                              f"{METAPACKAGES[series]}-{architecture.name}", remedy=remedy)
    match = re.search(rf"linux-image-{re.escape(series)}\.\S+", depends)
    if not match:
        raise LabUnavailable(f"apt knows no Linux {series} package; {remedy}")
    return match.group()


def _fetch(series, architecture, destination):
    packages = [_image_package(series, architecture)]
    print(f"lab: downloading {packages[0]} into {CACHE} (it is not installed)", file=sys.stderr)
    if architecture.emulation:
        packages.append("busybox-static")
    with tempfile.TemporaryDirectory(dir=CACHE) as work:
        tools.output_of(*architecture.apt_wrapper, "apt-get", "download", *packages, cwd=work,
                        remedy="check the network and run 'apt-get update'")
        tree = Path(work) / "tree"
        tree.mkdir()
        for package in Path(work).glob("*.deb"):
            _unpack(package, tree)
        if not (tree / "lib").exists():
            (tree / "lib").symlink_to("usr/lib")
        tools.output_of("depmod", "-b", tree, _release(tree), remedy=REMOVE_CACHE)
        tree.rename(destination)


def _unpack(package, tree):
    with subprocess.Popen([tools.find("dpkg-deb"), "--fsys-tarfile", package],
                          stdout=subprocess.PIPE) as archive:
        tools.output_of("tar", "-x", *(f"--exclude=*/kernel/{name}" for name in UNUSED),
                        stdin=archive.stdout, cwd=tree, remedy=REMOVE_CACHE)
