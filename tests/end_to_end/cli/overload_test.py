"""A loss that does not let up, and more processes than serial numbers."""

import ctypes
import json
import mmap
import os
import re
import shutil
import struct
import subprocess
import unittest
from pathlib import Path

from command_line import needs_tracing
from production.actors import BIND, MIB, PATIENCE, ActorTest, mask

RULES = "rules: [{name: bound, nodes: all, mode: [default, local], memory: anonymous}]\n"
SCRAPES = 10


@needs_tracing
class SteadyLoss(ActorTest):
    def test_violation_is_in_every_scrape_and_the_evidence_recovers(self):
        rules, target = self.fresh_path(), self.puppet()
        rules.write_text(RULES)
        server = self.server("-p", target.pid, "--rules", rules, "--ring-size", "16K").serving()
        target.bind_then_write(4 * MIB, BIND, mask(0))
        expected = [("puppet", "rule", 4 * MIB)]
        server.wait_for(lambda now: now.violations() == expected
                        and now.total("numatrace_evidence_complete"))
        for _ in range(SCRAPES):
            print("churn-mappings", 5000, file=target.process.stdin)
            server.reload()
            metrics = server.metrics()
            self.assertEqual((metrics.violations(), metrics.state("numatrace_rule_state")),
                             (expected, "failed"))
            self.assertEqual(target.process.stdout.readline(), "0\n")
        metrics = server.wait_for(lambda now: now.total("numatrace_evidence_complete"))
        self.assertGreater(metrics.total("numatrace_lost_events_total"), 0)
        self.assertEqual(metrics.violations(), expected)


def bpftool(*arguments):
    return json.loads(subprocess.check_output(["bpftool", "--json", *arguments]))


def age(tracer):
    """Sets the counter of its BPF programs close to its end."""
    ids = [found for path in Path(f"/proc/{tracer.pid}/fdinfo").iterdir()
           for found in re.findall(r"map_id:\s*(\d+)", path.read_text())]
    bss, = {each for each in ids if bpftool("map", "show", "id", each)["name"].endswith(".bss")}
    types = {each["id"]: each for each in bpftool("btf", "dump", "map", "id", bss, "all")["types"]}
    section, = (each for each in types.values() if each["name"] == ".bss")
    offset, = (each["offset"] for each in section["vars"]
               if types[each["type_id"]]["name"] == "last_id")
    libbpf = ctypes.CDLL("libbpf.so.1")
    fd = libbpf.bpf_map_get_fd_by_id(int(bss))
    with mmap.mmap(fd, offset + 4) as memory:
        struct.pack_into("=I", memory, offset, 0xF8000000)
    os.close(fd)


@needs_tracing
@unittest.skipUnless(shutil.which("bpftool"), "bpftool is not on the PATH")
class WornOut(ActorTest):
    def test_serve_ends_so_that_it_is_restarted(self):
        server = self.server("-p", self.puppet().pid).serving()
        age(server)
        self.assertEqual(server.process.wait(PATIENCE), 2)
        self.assertIn("serial numbers; start it again", server.log())

    def test_trace_ends_without_an_all_clear(self):
        tracer = self.tracer("-p", self.puppet().pid, "--fail-on", "violation").attached()
        age(tracer)
        status, report = tracer.result()
        self.assertEqual((status, report["gaps"][0]),
                         (3, "anything after two billion processes; trace again"))
