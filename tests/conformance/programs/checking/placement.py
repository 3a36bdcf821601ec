"""Holds the report's regions against numa_maps, mapping by mapping and node by node."""

from collections import Counter
from dataclasses import dataclass, field

from .entries import bytes_by_node, in_kib, span


@dataclass
class Stretch:
    """The least range that cuts through no mapping and no region.

    It has several mappings where mprotect() split one: the report does not follow that.
    """
    start: int
    end: int
    mappings: list = field(default_factory=list)
    regions: list = field(default_factory=list)

    def resident(self):
        return sum((mapping.bytes_by_node for mapping in self.mappings), Counter())

    def describe(self, process):
        name = self.mappings[0].name if self.mappings else "not mapped"
        return f"{process.comm}[{process.pid}] {self.start:#x}-{self.end:#x} {name}"


def stretches(process, regions):
    pieces = [Stretch(each.start, each.end, mappings=[each]) for each in process.mappings]
    pieces += [Stretch(*span(each), regions=[each]) for each in regions
               if each["pid"] == process.pid and each["state"] == "mapped"]
    joined = []
    for piece in sorted(pieces, key=lambda piece: piece.start):
        if joined and piece.start < joined[-1].end:
            joined[-1].end = max(joined[-1].end, piece.end)
            joined[-1].mappings += piece.mappings
            joined[-1].regions += piece.regions
        else:
            joined.append(piece)
    return joined


def check_placement(outcome):
    for process in outcome.processes:
        for stretch in stretches(process, outcome.regions):
            kernel, reported = stretch.resident(), bytes_by_node(stretch.regions)
            if kernel != reported:
                yield (f"{stretch.describe(process)}: numa_maps has {in_kib(kernel)}, "
                       f"the report {in_kib(reported)}")
