"""What differs between an amd64 guest and an arm64 one."""

from dataclasses import dataclass

from . import LabError


@dataclass
class Architecture:
    name: str  # as Debian spells it
    qemu: str
    console: str
    # For a foreign architecture, which is always emulated and cannot run the host's programs.
    emulation: tuple = ()


NATIVE = Architecture("amd64", "qemu-system-x86_64", "ttyS0")
# This CPU has no pointer authentication, which is very slow to emulate.
ARM64 = Architecture("arm64", "qemu-system-aarch64", "ttyAMA0",
                     emulation=("-machine", "virt", "-accel", "tcg", "-cpu", "cortex-a72"))
ARCHITECTURES = {each.name: each for each in (NATIVE, ARM64)}


def named(name):
    if name not in ARCHITECTURES:
        raise LabError(f"no architecture '{name}'; choose one of {', '.join(ARCHITECTURES)}")
    return ARCHITECTURES[name]
