"""The kernel series that the lab knows, and which of Debian's packages hold each."""

import re
from dataclasses import dataclass

from . import CHECKOUT, LabError, NotOffered, tools

DEBIAN_APT = CHECKOUT / "packaging/debian-apt"
NEWEST = "newest"


@dataclass(frozen=True)
class Series:
    suite: str
    version: str  # a pattern
    flavour: str = ""
    # Debian kept only the image of these, which is enough for a bare guest.
    has_modules: bool = True


SERIES = {
    "5.10": Series("bullseye", r"5\.10"),
    "6.1": Series("bookworm", r"6\.1"),
    "6.12": Series("bookworm", r"6\.12"),
    "6.12-rt": Series("bookworm", r"6\.12", flavour="-rt"),
    "6.16": Series("trixie-backports", r"6\.16"),
    "6.17": Series("trixie-backports", r"6\.17"),
    "6.18": Series("trixie-backports", r"6\.18"),
    "6.19": Series("trixie-backports", r"6\.19", has_modules=False),
    "7.0": Series("trixie-backports", r"7\.0", has_modules=False),
    "7.1": Series("trixie-backports", r"7\.1", has_modules=False),
    "7.2": Series("trixie-backports", r"7\.2"),
    NEWEST: Series("trixie-backports", r"\d+\.\d+"),
    f"{NEWEST}-rt": Series("trixie-backports", r"\d+\.\d+", flavour="-rt"),
}
# Those on which `make test` runs everything.
USUAL = ["6.1", "6.12"]
# Those of `make test-kernels`.
MATRIX = [*USUAL, "6.12-rt", "6.16", "6.18", "7.0", "7.1", "7.2", NEWEST]


def named(name):
    if name not in SERIES:
        raise LabError(f"no kernel '{name}'; choose one of {', '.join(SERIES)}")
    return SERIES[name]


def apt(name, architecture, *arguments, **options):
    return tools.output_of(DEBIAN_APT, SERIES[name].suite, architecture.name, *arguments,
                           remedy="check the network, or see docs/lab.md", **options)


def choose_packages(series, architecture, offered):
    """The packages of the series' latest release, or none. From 6.19 an image comes in parts."""
    pattern = re.compile(rf"linux-image-({series.version}\.\d+(?:-\d+|\+deb[\d.]+)"
                         rf"{series.flavour}-{architecture.name})")
    releases = [match.group(1) for match in map(pattern.fullmatch, offered) if match]
    for release in sorted(releases, key=lambda text: list(map(int, re.findall(r"\d+", text))),
                          reverse=True):
        if f"linux-binary-{release}" not in offered:
            return [f"linux-image-{release}"]
        parts = [f"linux-{part}-{release}"
                 for part in (["binary", "base", "modules"] if series.has_modules else ["binary"])]
        if set(parts) <= set(offered):
            return parts
    return []


def packages_of(name, architecture):
    offered = apt(name, architecture, "apt-cache", "pkgnames", "linux-").split()
    packages = choose_packages(SERIES[name], architecture, offered)
    if not packages:
        raise NotOffered(f"Debian's {SERIES[name].suite} no longer offers Linux {name}")
    return packages
