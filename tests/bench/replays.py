"""The collector alone, on recordings of made-up programs."""

import subprocess
import tempfile
from collections import namedtuple

from places import FEED, MIB, NUMATRACE, SYNTHETIC

TEBIBYTE_OF_PAGES = 1 << 28
Cost = namedtuple("Cost", "seconds memory")


def replay_once(path):
    # time(1) is small; a child of this interpreter would start with its peak memory.
    with tempfile.NamedTemporaryFile("r") as usage:
        subprocess.run(["/usr/bin/time", "-o", usage.name, "-f", "%U %S %M",
                        NUMATRACE, "report", "--fail-on", "violation", path],
                       check=True, stdout=subprocess.DEVNULL)
        user, system, kibibytes = usage.read().split()
    return Cost(float(user) + float(system), int(kibibytes) << 10)


def replay(shape, count, runs=5):
    with tempfile.NamedTemporaryFile() as recording:
        subprocess.run([SYNTHETIC, shape, str(count), recording.name], check=True)
        costs = [replay_once(recording.name) for _ in range(runs)]
    # The work is the same each time, so whatever a run takes above the least is the host's doing.
    return Cost(*map(min, zip(*costs)))


def collector():
    """CPU time and peak memory of numatrace report"""
    pages = 1 << 22
    idle = replay("bound", 512)
    yield "uncoalesced page events, in random order", \
        f"{pages / replay('uncoalesced', pages).seconds / 1e6:.1f} million a second"
    for shape in "bound", "interleaved":
        cost = replay(shape, TEBIBYTE_OF_PAGES, runs=1)
        yield f"1 TiB {shape}", f"{cost.memory / MIB:.1f} MiB, {cost.seconds:.1f} s"
    scattered = replay("scattered", pages, runs=1)
    yield "pages scattered over four nodes", \
        f"{(scattered.memory - idle.memory) / pages:.2f} bytes each"
    yield f"a fork, where the page tree has {(scattered.memory - idle.memory) / MIB:.1f} MiB", \
        f"{(replay('forked', pages, runs=1).memory - scattered.memory) / 1000 / 1024:.1f} KiB"


def crowd():
    """faults that one thread takes from 256 CPUs and 200 processes, in millions a second"""
    for shape in "bound", "interleaved", "random":
        rates = [float(subprocess.check_output([FEED, shape])) for _ in range(5)]
        yield shape, f"{max(rates) / 1e6:.0f}"


def scaling():
    """the cost of ten times as much"""
    for shape, count in ("interleaved", 1 << 24), ("regions", 20000), ("threads", 20000), \
                        ("processes", 5000):
        small, large = replay(shape, count), replay(shape, 10 * count)
        yield f"{shape}, from {count:,}", (f"{large.seconds / small.seconds:.1f} times the time, "
                                           f"{large.memory / small.memory:.1f} times the memory")
