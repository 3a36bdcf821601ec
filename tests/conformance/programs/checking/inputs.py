"""Makes, on the host, the inputs that would take a guest long to make."""

import os
import shutil
import tarfile
import tempfile
from pathlib import Path

from machine import BUILD, CACHE, LabUnavailable, tools

from . import SUITE

INPUTS = BUILD / "tests/programs"
REMEDY = "'make test-long' installs what it needs"


def _numademo():
    # In the cache, like the kernels, because it takes a download.
    cached = CACHE / "numademo"
    if not cached.exists():
        tools.output_of(str(SUITE / "build-numademo"), cached, remedy="it needs Debian's mirror")
    shutil.copy(cached, INPUTS)


def _java_class():
    source = SUITE / "Churn.java"
    compiled = INPUTS / "Churn.class"
    if not compiled.exists() or compiled.stat().st_mtime < source.stat().st_mtime:
        tools.output_of("javac", "-d", INPUTS, source, remedy=REMEDY)


def _owned_by_nobody(member):
    member.uname, member.gname = "nobody", "nogroup"
    return member


def _empty_cluster():
    """initdb only writes files: it starts no server."""
    archive = INPUTS / "cluster.tar"
    if archive.exists():
        return
    with tempfile.TemporaryDirectory() as directory:
        account = {}
        if os.geteuid() == 0:
            account = {"user": "nobody", "group": "nogroup", "extra_groups": []}
            shutil.chown(directory, "nobody")
        tools.output_of("/usr/lib/postgresql/15/bin/initdb", "--username=lab", "--auth=trust",
                        "--no-locale", "--no-sync", "--wal-segsize=1", "cluster",
                        cwd=directory, remedy=REMEDY, **account)
        # The guest keeps each copy in memory, and uses only template1, whose directory is 1.
        for database in Path(directory, "cluster/base").iterdir():
            if database.name != "1":
                shutil.rmtree(database)
        partial = archive.with_suffix(".partial")
        with tarfile.open(partial, "w", format=tarfile.GNU_FORMAT) as tar:
            tar.add(Path(directory, "cluster"), "cluster", filter=_owned_by_nobody)
        partial.rename(archive)


MAKERS = {"numademo": _numademo, "postgresql": _empty_cluster,
          "java-g1": _java_class, "java-parallel": _java_class}


def prepare(program):
    """Raises LabUnavailable if this machine cannot run the program."""
    for command in program.needs:
        if not shutil.which(command):
            raise LabUnavailable(f"{command} is not installed; {REMEDY}")
    INPUTS.mkdir(parents=True, exist_ok=True)
    if program.name in MAKERS:
        MAKERS[program.name]()
