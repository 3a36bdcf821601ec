"""Services as systemd runs them, in a cgroup that is made anew at each start. For the lab only."""

from pathlib import Path

from actors import BIND, MIB, mask, wait_until
from balancing import switch_balancing

assert "numatrace_lab" in Path("/proc/cmdline").read_text().split(), "this changes system settings"

switch_balancing(on=False)
CGROUPS = Path("/sys/fs/cgroup")


def in_cgroup(path):
    """Makes it, and gives the start of a command that runs in it."""
    (CGROUPS / path).mkdir(parents=True, exist_ok=True)
    return "sh", "-c", f'echo $$ >{CGROUPS / path}/cgroup.procs && exec "$@"', "sh"


def stop_service(path, *puppets):
    for puppet in puppets:
        puppet.close()
    wait_until(lambda: "populated 0" in (CGROUPS / path / "cgroup.events").read_text())
    (CGROUPS / path).rmdir()


def plant_late_bind(puppet, size):
    """A range's violation, by the kernel's own account."""
    start = puppet.write_then_bind(size, 2)
    assert puppet.do("bytes-on", start, size, 0) == size
    return start


def plant_moved_pages(puppet, size=MIB // 4):
    """One of a thread's policy, which a scan alone would take for a notice."""
    puppet.do("policy", BIND, mask(0))
    start = puppet.do("map", size)
    puppet.do("touch", start, size)
    assert puppet.do("send", start, size, 3) == size
    return start
