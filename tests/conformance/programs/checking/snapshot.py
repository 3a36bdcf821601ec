"""Reads the copies of comm, maps and numa_maps that the driver took of the stopped processes."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

FILE_HEADER = re.compile(r"^==> /proc/(\d+)/(\w+) <==\n", re.MULTILINE)
# Two of the modes have a space in their names.
NUMA_MAPS_LINE = re.compile(r"(\w+) ((?:prefer \(many\)|weighted interleave)\S*|\S+)(.*)")


@dataclass
class Mapping:
    start: int
    end: int
    name: str
    policy: str  # its own, or else the main thread's
    bytes_by_node: Counter


@dataclass
class Process:
    pid: int
    comm: str
    mappings: list


def _in_report_spelling(policy):
    return policy.replace("prefer", "preferred").replace(" (many)", "-many").replace(" ", "-")


def _read_mappings(maps, numa_maps):
    extents = {}
    for line in maps.splitlines():
        addresses, _, _, _, _, *name = line.split(maxsplit=5)
        start, end = addresses.split("-")
        extents[start] = int(start, 16), int(end, 16), name[0] if name else "anonymous"
    for start, policy, counts in NUMA_MAPS_LINE.findall(numa_maps):
        page_size = re.search(r" kernelpagesize_kB=(\d+)", counts)
        yield Mapping(*extents[start], _in_report_spelling(policy),
                      Counter({int(node): int(pages) * int(page_size[1]) * 1024
                               for node, pages in re.findall(r" N(\d+)=(\d+)", counts)}))


def read_snapshot(text):
    files = defaultdict(dict)
    _, *parts = FILE_HEADER.split(text)
    for pid, name, content in zip(parts[::3], parts[1::3], parts[2::3]):
        files[int(pid)][name] = content.strip()
    return [Process(pid, own["comm"], list(_read_mappings(own["maps"], own["numa_maps"])))
            for pid, own in files.items()]
