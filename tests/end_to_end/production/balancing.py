"""The switch for automatic NUMA balancing. For the lab only."""

from pathlib import Path

SWITCH = Path("/proc/sys/kernel/numa_balancing")


def switch_balancing(on):
    assert "numatrace_lab" in Path("/proc/cmdline").read_text().split(), "this is a system setting"
    SWITCH.write_text("1" if on else "0")
