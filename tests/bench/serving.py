"""serve while it makes large reports, on this machine's kernel."""

import socket
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from places import HERE, MIB, NUMATRACE

sys.path.append(str(HERE.parent / "end_to_end/production"))
from actors import PAGE, PUPPET, Puppet, Server  # noqa: E402

REGIONS = 30_000
REPORTS = 5
# No region has this mode, so each is a finding too.
RULES = "rules: [{name: all, nodes: all, mode: interleave}]\n"


def fetch(port, path, headers=""):
    """Seconds and bytes."""
    start, size = time.monotonic(), 0
    with socket.create_connection(("127.0.0.1", port)) as connection:
        connection.sendall(f"GET {path} HTTP/1.0\r\n{headers}\r\n".encode())
        assert connection.recv(12, socket.MSG_WAITALL) == b"HTTP/1.0 200"
        while piece := connection.recv(MIB):
            size += len(piece)
    return time.monotonic() - start, size


def memory_with_workers(pid):
    """A page that several share counts once. A report that is being written is in a file."""
    total, process = 0, Path(f"/proc/{pid}")
    with suppress(OSError, IndexError):
        pids = [pid, *(child for path in process.glob("task/*/children")
                       for child in path.read_text().split())]
        for each in pids:
            rollup = Path(f"/proc/{each}/smaps_rollup").read_text()
            total += int(rollup.split("\nPss:")[1].split()[0]) << 10
        total += sum(path.stat().st_size for path in process.glob("fd/*")
                     if "memfd:" in str(path.readlink()))
    return total


class Probe(threading.Thread):
    def __init__(self, measure, pause):
        super().__init__(daemon=True)
        self.measure, self.pause, self.figures, self.is_wanted = measure, pause, [], True
        self.start()

    def run(self):
        while self.is_wanted:
            self.figures.append(self.measure())
            time.sleep(self.pause)

    def finish(self):
        assert self.is_alive(), "a probe has failed"
        self.is_wanted = False
        self.join()
        return self.figures


def fetch_fresh_reports(server):
    """A reload makes the server drop the reports that it has."""
    for _ in range(REPORTS):
        server.reload()
        yield (fetch(server.port, "/report.json"),
               fetch(server.port, "/report.json", "Accept-Encoding: gzip\r\n"),
               fetch(server.port, "/"))


def large_reports():
    """serve with 30,000 regions that all break a rule, while its reports are fetched"""
    with ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (directory / "rules").write_text(RULES)
        large, busy = (stack.enter_context(closing(Puppet([PUPPET]))) for _ in range(2))
        server = stack.enter_context(closing(Server(
            [NUMATRACE, "serve", "-p", f"{large.pid},{busy.pid}", "--rules", directory / "rules"],
            directory / "log"))).serving()
        for _ in range(REGIONS):
            large.do("touch", large.do("map", PAGE), PAGE)
        server.wait_for(lambda now: now.total("numatrace_rule_misplaced_bytes") > REGIONS * PAGE)
        at_rest = memory_with_workers(server.pid)
        probes = [Probe(lambda: fetch(server.port, "/healthz")[0], 0.01),
                  Probe(lambda: fetch(server.port, "/metrics")[0], 0.25),
                  Probe(lambda: memory_with_workers(server.pid), 0.02),
                  Probe(lambda: busy.do("churn-mappings", 10), 0.01)]
        plain, packed, page = map(max, zip(*fetch_fresh_reports(server)))
        health, metrics, memory, _ = (probe.finish() for probe in probes)
        lost = server.metrics().total("numatrace_lost_events_total")
    yield f"/healthz, slowest of {len(health)}", f"{max(health) * 1000:.0f} ms"
    yield f"/metrics, slowest of {len(metrics)}", f"{max(metrics) * 1000:.0f} ms"
    yield f"/report.json, slowest of {REPORTS}", \
        f"{plain[0]:.1f} s, {plain[1] / MIB:.0f} MiB ({packed[1] / MIB:.1f} with gzip)"
    yield f"/, slowest of {REPORTS}", f"{page[0]:.1f} s"
    yield "memory at rest; at its peak, with the workers", \
        f"{at_rest / MIB:.0f} MiB; {max(memory) / MIB:.0f} MiB"
    yield "events lost meanwhile", f"{lost:.0f}"
