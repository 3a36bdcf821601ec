"""The machines that the lab can boot, and how to describe them to QEMU."""

from dataclasses import dataclass, field

from . import LabError


@dataclass
class Topology:
    summary: str
    memory: list  # MiB on each node
    # The first nodes have the CPUs. Linux numbers those first, so no other order would survive.
    sockets: int = 2
    cores: int = 1  # in each
    distances: dict = field(default_factory=dict)  # (from, to): distance, where it is not 20
    slow_memory: int = 0  # MiB of NVDIMM on the last node

    def qemu_arguments(self):
        size = sum(self.memory)
        slots = f",slots=1,maxmem={size + self.slow_memory}M" if self.slow_memory else ""
        arguments = ["-smp", f"{self.sockets * self.cores},sockets={self.sockets}",
                     "-m", f"{size}M{slots}"]
        for node, mebibytes in enumerate(self.memory):
            cpus = f",cpus={node * self.cores}-{(node + 1) * self.cores - 1}"
            description = f"node,nodeid={node}" + (cpus if node < self.sockets else "")
            if mebibytes:
                arguments += ["-object", f"memory-backend-ram,id=ram{node},size={mebibytes}M"]
                description += f",memdev=ram{node}"
            arguments += ["-numa", description]
        return arguments + self._distance_arguments() + self._nvdimm_arguments()

    def _distance_arguments(self):
        arguments = []
        for high in range(len(self.memory) if self.distances else 0):
            for low in range(high):
                distance = self.distances.get((low, high), 20)
                arguments += ["-numa", f"dist,src={low},dst={high},val={distance}"]
        return arguments

    def _nvdimm_arguments(self):
        if not self.slow_memory:
            return []
        return ["-machine", "nvdimm=on",
                "-object", f"memory-backend-ram,id=slow,size={self.slow_memory}M",
                "-device", f"nvdimm,memdev=slow,node={len(self.memory) - 1}"]


DEFAULT = "four"
TOPOLOGIES = {
    "four": Topology("four nodes; 0 and 1 have a CPU", [1024, 512, 512, 512]),
    "distances": Topology("four nodes; 3 is nearest to 0, and 2 to 1", [1024, 512, 512, 512],
                          distances={(0, 1): 30, (0, 2): 40, (0, 3): 15,
                                     (1, 2): 15, (1, 3): 40, (2, 3): 25}),
    "memoryless": Topology("four nodes; 1 has a CPU and no memory", [1024, 0, 512, 512]),
    "memory-only": Topology("two sockets and a distant memory expander", [1024, 512, 1024],
                            distances={(0, 2): 50, (1, 2): 60}),
    "many": Topology("72 nodes, so that a node mask needs two words", [768, 256] + [32] * 70),
    "tiered": Topology("five nodes; 4 is slower, removable memory", [1024, 512, 256, 256, 0],
                       slow_memory=512),
    "single": Topology("one node with one CPU", [1536], sockets=1),
    "large": Topology("eight nodes with eight CPUs each", [1024] + [512] * 7, sockets=8, cores=8),
}


def named(name):
    if name not in TOPOLOGIES:
        raise LabError(f"no topology '{name}'; choose one of {', '.join(TOPOLOGIES)}")
    return TOPOLOGIES[name]
