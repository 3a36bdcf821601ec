"""A process that tests control, and numatrace attached to it. Both work natively and in the lab."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import unittest
from collections import Counter
from contextlib import contextmanager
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
CAP_DAC_OVERRIDE = 1 << 1
# Only a hang takes this long.
PATIENCE = int(os.getenv("PATIENCE", 300))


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


def summed_by_node(regions):
    total = Counter()
    for region in regions:
        total.update(region["bytes_by_node"])
    return dict(total)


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

    @contextmanager
    def in_mid_exec(self):
        """The kernel has switched to the new address space, and is freeing the old one."""
        size = 256 * MIB
        self.do("touch", self.do("map", size), size)
        print("exec", file=self.process.stdin)
        while int(Path(f"/proc/{self.pid}/statm").read_text().split()[1]) * PAGE >= size:
            pass
        yield
        assert int(self.process.stdout.readline()) == self.pid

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


class Metrics:
    """One scrape."""

    def __init__(self, text):
        self.text = text

    def series(self, name, **labels):
        """The labels and the value of each series that has these labels."""
        found = [(dict(re.findall(r'(\w+)="((?:\\.|[^"\\])*)"', text)), float(value))
                 for text, value in re.findall(rf"(?m)^{name}(?:{{(.*)}})? (\S+)$", self.text)]
        return [each for each in found if labels.items() <= each[0].items()]

    def total(self, name, **labels):
        return sum(value for _, value in self.series(name, **labels))

    def state(self, name, **labels):
        state, = (each["state"] for each, value in self.series(name, **labels) if value)
        return state

    def violations(self):
        return sorted((labels["comm"], labels["cause"], value) for labels, value in
                      self.series("numatrace_misplaced_bytes", verdict="violation"))


class Server:
    """A running `numatrace serve`, on loopback."""

    def __init__(self, command, log_path):
        self.log_path, self.port = log_path, None
        with log_path.open("w") as log:
            self.process = subprocess.Popen([*command, "--listen", "127.0.0.1:0"], stderr=log)
        self.pid = self.process.pid

    def log(self):
        return self.log_path.read_text()

    def serving(self):
        wait_until(lambda: "\n" in self.log())
        address = re.match(r"numatrace: serving http://127.0.0.1:(\d+)/\n", self.log())
        assert address, self.log()
        self.port = int(address[1])
        return self

    def get(self, path):
        with socket.create_connection(("127.0.0.1", self.port), PATIENCE) as connection:
            connection.sendall(f"GET {path} HTTP/1.0\r\n\r\n".encode())
            head, body = connection.makefile("rb").read().decode().split("\r\n\r\n", 1)
        assert head.startswith("HTTP/1.0 200"), head + body
        return body

    def reload(self):
        """Afterwards every document is made anew."""
        before = self.log().count("reloaded the rules")
        self.process.send_signal(signal.SIGHUP)
        wait_until(lambda: self.log().count("reloaded the rules") > before)

    def metrics(self):
        return Metrics(self.get("/metrics"))

    def report(self):
        return json.loads(self.get("/report.json"))

    def wait_for(self, condition):
        """Gives the first scrape that meets it."""
        last = []
        try:
            wait_until(lambda: last.append(self.metrics()) or condition(last[-1]))
        except TimeoutError as error:
            raise AssertionError(f"gave up waiting; last saw:\n{last[-1].text}") from error
        return last[-1]

    def close(self):
        with self.process:
            self.process.kill()


@contextmanager
def stopped(*tracers):
    """Meanwhile nobody reads their rings."""
    for tracer in tracers:
        tracer.process.send_signal(signal.SIGSTOP)
    try:
        wait_until(lambda: all(status_of(tracer.pid)["State"].startswith("T")
                               for tracer in tracers))
        yield
    finally:
        for tracer in tracers:
            tracer.process.send_signal(signal.SIGCONT)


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
    def puppet(cls, prefix=(), name="puppet"):
        path = cls.directory / name
        if path != Path(cls.puppet_path) and not path.exists():
            path.symlink_to(cls.puppet_path)
        puppet = Puppet([*prefix, path])
        cls.addClassCleanup(puppet.close)
        return puppet

    @classmethod
    def tracer(cls, *arguments, prefix=()):
        command = [*prefix, cls.numatrace_path, "trace", *map(str, arguments)]
        tracer = Tracer(command, cls.fresh_path())
        cls.addClassCleanup(tracer.close)
        return tracer

    @classmethod
    def server(cls, *arguments, prefix=()):
        server = Server([*prefix, cls.numatrace_path, "serve", *map(str, arguments)],
                        cls.fresh_path())
        cls.addClassCleanup(server.close)
        return server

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
