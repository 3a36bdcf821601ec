"""A process that tests control, and numatrace attached to it. Both work natively and in the lab."""

import json
import os
import shutil
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

BUILD = Path(os.environ.get("BUILD", "build")).resolve()
NUMATRACE = BUILD / "numatrace"
PUPPET = BUILD / "tests/production/puppet"
PAGE = os.sysconf("SC_PAGE_SIZE")
MIB = 1 << 20
PREFERRED, BIND, INTERLEAVE = 1, 2, 3
NOBODY = 65534
AS_NOBODY = ("setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups")
WITH_TRACING_ONLY = (*AS_NOBODY, "--inh-caps=+bpf,+perfmon", "--ambient-caps=+bpf,+perfmon")
CAP_DAC_READ_SEARCH, CAP_KILL, CAP_SYS_PTRACE, CAP_BPF = 1 << 2, 1 << 5, 1 << 19, 1 << 39
# Only a hang takes this long.
PATIENCE = 300


def mask(*nodes):
    return sum(1 << node for node in nodes)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the condition never came true")
        time.sleep(0.25)


def status_of(pid):
    lines = Path(f"/proc/{pid}/status").read_text(errors="replace").splitlines()
    return dict(line.split(":\t", 1) for line in lines if ":\t" in line)


def overlapping(entries, pid, start, size):
    return [entry for entry in entries if entry["pid"] == pid and "start" in entry
            and int(entry["start"], 16) < start + size and int(entry["end"], 16) > start]


def of_verdict(report, verdict):
    return [finding for finding in report["findings"] if finding["verdict"] == verdict]


class Puppet:
    """tests/end_to_end/production/puppet.c, on the first CPU."""

    def __init__(self, command):
        first_cpu = {min(os.sched_getaffinity(0))}
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                        text=True, bufsize=1,
                                        preexec_fn=lambda: os.sched_setaffinity(0, first_cpu))
        self.pid = int(self.process.stdout.readline())

    def do(self, *words):
        print(*words, file=self.process.stdin)
        answer = int(self.process.stdout.readline())
        if answer < 0:
            raise OSError(-answer, os.strerror(-answer), str(words))
        return answer

    def write_then_bind(self, size, node):
        start = self.do("map", size)
        self.do("touch", start, size)
        self.do("bind", start, size, BIND, mask(node))
        return start

    def bind_then_write(self, size, mode, nodes, stride=0):
        start = self.do("map", size)
        self.do("bind", start, size, mode, nodes)
        self.do("touch", start, size, stride)
        return start

    def footprint(self):
        """What would grow if anything were faulted in."""
        status = status_of(self.pid)
        rollup = Path(f"/proc/{self.pid}/smaps_rollup").read_text().splitlines()
        return status["VmPTE"], [line for line in rollup if line.startswith("Rss:")]

    def close(self):
        with self.process:
            self.process.kill()


class Tracer:
    """A running `numatrace trace`."""

    def __init__(self, command, stem):
        self.text_path, self.json_path = stem.with_suffix(".txt"), stem.with_suffix(".json")
        with self.text_path.open("w") as text:
            self.process = subprocess.Popen([*command, "--json", self.json_path], stdout=text,
                                            stderr=subprocess.PIPE, text=True)
        self.pid = self.process.pid

    def attached(self):
        line = self.process.stderr.readline()
        assert line.startswith("numatrace: tracing "), line
        return self

    def text(self):
        return self.text_path.read_text()

    def wait_for(self, words):
        wait_until(lambda: words in self.text() or self.process.poll() is not None)
        assert words in self.text(), self.text()

    def result(self):
        """The exit status and the JSON report."""
        self.errors = self.process.communicate(timeout=PATIENCE)[1]
        assert self.json_path.stat().st_size, self.errors
        return self.process.returncode, json.loads(self.json_path.read_text())

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.result()

    def close(self):
        with self.process:
            self.process.kill()


class ActorTest(unittest.TestCase):
    """Its directory is open to every user, and has copies of both programs."""

    maxDiff = None

    @classmethod
    def setUpClass(cls):
        directory = tempfile.TemporaryDirectory()
        cls.addClassCleanup(directory.cleanup)
        cls.directory = Path(directory.name)
        cls.directory.chmod(0o777)
        cls.numatrace_path = shutil.copy(NUMATRACE, cls.directory)
        cls.puppet_path = shutil.copy(PUPPET, cls.directory)

    @classmethod
    def fresh_path(cls):
        directory = Path(tempfile.mkdtemp(dir=cls.directory))
        directory.chmod(0o777)
        return directory / "file"

    @classmethod
    def puppet(cls, prefix=()):
        puppet = Puppet([*prefix, cls.puppet_path])
        cls.addClassCleanup(puppet.close)
        return puppet

    @classmethod
    def tracer(cls, *arguments, prefix=()):
        command = [*prefix, cls.numatrace_path, "trace", *map(str, arguments)]
        tracer = Tracer(command, cls.fresh_path())
        cls.addClassCleanup(tracer.close)
        return tracer

    @classmethod
    def numatrace(cls, *arguments, prefix=(), **settings):
        return subprocess.run([*prefix, cls.numatrace_path, *map(str, arguments)], text=True,
                              capture_output=True, timeout=PATIENCE, check=False, **settings)

    @classmethod
    def judge(cls, *arguments, prefix=()):
        """The exit status and the JSON report."""
        result = cls.numatrace(*arguments, "--json", "-", prefix=prefix)
        assert result.stdout, result.stderr
        return result.returncode, json.loads(result.stdout)

    def assert_refused(self, result, pattern):
        self.assertRegex(result.stderr, r"\Anumatrace: [^\n]+[;:] [^\n]+\n\Z")
        self.assertRegex(result.stderr, pattern)
        self.assertEqual((result.returncode, result.stdout), (2, ""))

    def assert_finding(self, report, pid, start, size, expected):
        """`expected` is the verdict, cause and bytes by node of the range's only finding."""
        findings = overlapping(report["findings"], pid, start, size)
        self.assertEqual([(each["verdict"], each["cause"], each["bytes_by_node"])
                          for each in findings], [expected])

    def assert_placed(self, report, pid, start, size, bytes_by_node):
        self.assertEqual([each["bytes_by_node"]
                          for each in overlapping(report["regions"], pid, start, size)],
                         [bytes_by_node])
