"""Gets files into a bare guest, and out of one whose kernel cannot mount the host's directories."""

import re
import shutil
import subprocess
import tarfile

from .kernels import pack_cpio


def copy_programs(programs, control, with_libraries):
    """The guest gets `programs` on its PATH, and the libraries at the paths that they have here."""
    for name in "programs", "libraries":
        (control / name).mkdir()
    for program in programs:
        shutil.copy(shutil.which(program) or program, control / "programs")
    for program in (control / "programs").iterdir() if with_libraries else []:
        listing = subprocess.run(["ldd", program], capture_output=True, text=True).stdout
        for library in re.findall(r"(/\S+) \(0x", listing):
            copy = control / "libraries" / library.lstrip("/")
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(library, copy)


def send(kernel, control, shares):
    """Returns an initramfs that holds the control directory and a copy of each share."""
    tree = control / "parcel"
    shutil.copytree(control, tree / "control", ignore=shutil.ignore_patterns(tree.name))
    for tag, path in shares.items():
        shutil.copytree(path, tree / "control" / tag)
    pack_cpio(tree, control / "parcel.cpio")
    initramfs = control / "initramfs"
    initramfs.write_bytes(kernel.initramfs.read_bytes() + (control / "parcel.cpio").read_bytes())
    return initramfs


def receive(control, shares):
    """Unpacks what the guest wrote to its second serial port, if it got that far."""
    destinations = {**shares, **{name: control / name for name in ("stdout", "stderr", "status")}}
    try:
        with tarfile.open(control / "reply") as archive:
            for member in archive:
                first, *rest = member.name.split("/")
                if member.isfile() and first in destinations and ".." not in rest:
                    path = destinations[first].joinpath(*rest)
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(archive.extractfile(member).read())
    except (tarfile.TarError, EOFError):
        pass
