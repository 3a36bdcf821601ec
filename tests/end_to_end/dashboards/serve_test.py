"""serve's routes and limits. Every server here is the test's own, on loopback."""

import gzip
import json
import os
import re
import resource
import signal
import socket
import subprocess
import sys
import unittest
from pathlib import Path

from support import (MIB, NUMATRACE, PATIENCE, ROOT, SAMPLE, promtool, request, sample, start,
                     temporary_directory, values, wait_for)

sys.path.append(str(ROOT / "tests/end_to_end/cli"))
from command_line import needs_tracing  # noqa: E402

CONNECTION_LIMIT = 64
CAP_SYS_ADMIN = 21
GROWER = "import sys; print(flush=True); input(); held = b'x' * (64 << 20); input()"


class ServerTest(unittest.TestCase):
    def serve(self, *command):
        self.server = start(self.addCleanup, *command, stderr=subprocess.PIPE, text=True)
        line = self.server.stderr.readline()
        self.assertRegex(line, r"\Anumatrace: serving http://127.0.0.1:\d+/\n")
        self.port = int(re.search(r":(\d+)/", line)[1])

    def get(self, path, *arguments, **headers):
        return request(self.port, path, *arguments, **headers)

    def connect(self, first_bytes):
        client = socket.socket()
        self.addCleanup(client.close)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        client.settimeout(PATIENCE)
        client.connect(("127.0.0.1", self.port))
        client.sendall(first_bytes)
        return client

    def assert_ends_cleanly(self):
        self.server.terminate()
        self.assertEqual((self.server.stderr.read(), self.server.wait(PATIENCE)), ("", 0))


class MadeUpReports(ServerTest):
    def test_routes(self):
        self.serve(SAMPLE, "serve", "small")
        for path, status, kind in [("/", 200, "text/html"), ("/healthz", 200, "text/plain"),
                                   ("/metrics?x=1", 200, "text/plain; version=0.0.4"),
                                   ("/report.json", 200, "application/json"),
                                   ("/../report.json", 404, "text/plain")]:
            response = self.get(path)
            self.assertEqual(response.status, status, path)
            self.assertIn(kind, response.getheader("Content-Type"))
        self.assertEqual(self.get("/").text.encode(), sample("html", "small"))
        self.assertEqual(json.loads(self.get("/report.json").text)["findings"][0]["bytes"], 4 * MIB)
        head = self.connect(b"HEAD / HTTP/1.0\r\n\r\n").makefile("rb").read()
        self.assertRegex(head, rb"(?s)\AHTTP/1.0 200.*Content-Length: \d{4,}\r.*\r\n\r\n\Z")
        self.assertEqual(self.get("/metrics", "POST").status, 501)
        self.assert_ends_cleanly()

    def test_gzip_for_those_who_ask(self):
        self.serve(SAMPLE, "serve", "4")
        for path in "/", "/report.json":
            request = f"GET {path} HTTP/1.1\r\nAccept-Encoding: br, gzip\r\n\r\n".encode()
            head, body = self.connect(request).makefile("rb").read().split(b"\r\n\r\n", 1)
            self.assertRegex(head, rb"(?s)Content-Length: %d\r.*Content-Encoding: gzip" % len(body))
            plain = self.get(path)
            self.assertIsNone(plain.getheader("Content-Encoding"))
            self.assertEqual(gzip.decompress(body).decode(), plain.text)
            self.assertLess(len(body), len(plain.text) / 4)
        self.assert_ends_cleanly()

    def workers(self):
        return [int(pid) for path in Path(f"/proc/{self.server.pid}/task").glob("*/children")
                for pid in path.read_text().split()]

    def test_nothing_waits_for_a_report_and_its_death_costs_only_itself(self):
        self.serve(SAMPLE, "serve", "4")
        waiting = self.connect(b"GET /report.json HTTP/1.0\r\n\r\n")
        worker, = wait_for(self.workers)
        os.kill(worker, signal.SIGSTOP)
        self.connect(b"GET /report.json HTTP/1.0\r\n\r\n").close()
        self.assertEqual(self.get("/healthz").text, "ok\n")
        self.assertIn("numatrace_resident_bytes{", self.get("/metrics").text)
        os.kill(worker, signal.SIGKILL)
        self.assertRegex(waiting.makefile("rb").read(), rb"(?s)\AHTTP/1.0 503.*limit on memory")
        self.assertIn("SIGKILL", self.server.stderr.readline())
        self.assertEqual(len(json.loads(self.get("/report.json").text)["regions"]), 10200)
        self.assert_ends_cleanly()

    def test_ends_in_the_middle_of_a_report(self):
        self.serve(SAMPLE, "serve", "4")
        self.connect(b"GET /report.json HTTP/1.0\r\n\r\n")
        worker, = wait_for(self.workers)
        os.kill(worker, signal.SIGSTOP)
        self.assert_ends_cleanly()
        self.assertFalse(Path(f"/proc/{worker}").exists())

    def test_client_that_closes_its_half_is_answered(self):
        self.serve(SAMPLE, "serve", "small")
        client = self.connect(b"GET /metrics HTTP/1.0\r\n\r\n")
        client.shutdown(socket.SHUT_WR)
        self.assertIn(b"numatrace_build_info{", client.makefile("rb").read())

    def test_metrics_pass_promtool(self):
        for shape in "empty", "small", "64":
            promtool("check", "metrics", input=sample("metrics", shape).decode())

    def test_reports_need_a_loopback_host_name(self):
        self.serve(SAMPLE, "serve", "small")
        for path in "/", "/report.json":
            self.assertEqual(self.get(path, Host="localhost:8000").status, 200)
            refusal = self.get(path, Host="rebound.example")
            self.assertEqual(refusal.status, 403)
            self.assertIn("--expose-reports", refusal.text)
        self.assertEqual(self.get("/metrics", Host="rebound.example").status, 200)

    def test_malformed_requests(self):
        self.serve(SAMPLE, "serve", "small")
        for text in [b"\xff\x00\x16\x03 junk\r\n\r\n", b"GET /\r\n\r\n",
                     b"GET / HTTP/1.1\r\nX: " + b"x" * 20000,
                     b"GET / HTTP/1.1\r\nContent-Length: 99999999\r\n\r\n"]:
            self.assertRegex(self.connect(text).recv(12), rb"HTTP/1.\d 4\d\d")
        self.connect(b"GET / HTTP/1.1\r\n\r\n").close()
        self.assertEqual(self.get("/healthz").text, "ok\n")
        self.assert_ends_cleanly()

    def test_slow_clients_give_way(self):
        self.serve(SAMPLE, "serve", "small")
        descriptors = Path(f"/proc/{self.server.pid}/fd")
        at_rest = len(list(descriptors.iterdir()))
        for _ in range(3 * CONNECTION_LIMIT):
            self.connect(b"GET /metrics HTTP/1.1\r\nHost: local")
        self.assertEqual(self.get("/metrics").status, 200)
        self.assertLessEqual(len(list(descriptors.iterdir())), at_rest + CONNECTION_LIMIT)
        self.assert_ends_cleanly()

    def test_reader_that_stalls_keeps_its_report(self):
        self.serve(SAMPLE, "serve", "4")
        stalled = self.connect(b"GET /report.json HTTP/1.0\r\n\r\n").makefile("rb")
        self.assertIn(b"200", stalled.readline())
        self.server.send_signal(signal.SIGHUP)
        self.assertEqual(self.get("/metrics").status, 200)
        self.assertEqual(len(json.loads(stalled.read().split(b"\r\n\r\n", 1)[1])["regions"]), 10200)
        self.assert_ends_cleanly()

    def test_recovers_from_running_out_of_descriptors(self):
        self.serve(SAMPLE, "serve", "small")
        descriptors = Path(f"/proc/{self.server.pid}/fd")
        resource.prlimit(self.server.pid, resource.RLIMIT_NOFILE, (20, 20))
        clients = [self.connect(b"GET") for _ in range(30)]
        wait_for(lambda: len(list(descriptors.iterdir())) == 20)
        for client in clients:
            client.close()
        self.assertEqual(self.get("/healthz").status, 200)
        self.assert_ends_cleanly()


class RealTrace(ServerTest):
    def trace(self, *options):
        self.target = start(self.addCleanup, sys.executable, "-c", GROWER, bufsize=0,
                            stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.target.stdout.readline()
        self.serve(NUMATRACE, "serve", "-p", str(self.target.pid), "--listen=127.0.0.1:0", *options)

    def reload(self):
        self.server.send_signal(signal.SIGHUP)
        return self.server.stderr.readline(), self.get("/metrics").text

    @needs_tracing
    def test_follows_a_process_past_stalled_clients_until_it_exits(self):
        self.trace("--expose-reports")
        self.connect(b"GET /metr")
        self.connect(b"GET / HTTP/1.0\r\n\r\n")
        self.target.stdin.write(b"\n")
        metrics = wait_for(lambda: self.get("/metrics").text,
                           lambda text: sum(values(text, "numatrace_resident_bytes")) > 64 * MIB)
        self.assertEqual(values(metrics, "numatrace_lost_events_total"), [0])
        self.assertEqual(self.get("/", Host="host.example").status, 200)
        for thread in Path(f"/proc/{self.server.pid}/task").iterdir():
            permitted = re.search(r"CapPrm:\s*(\w+)", (thread / "status").read_text())[1]
            self.assertFalse(int(permitted, 16) >> CAP_SYS_ADMIN & 1)
        self.target.stdin.write(b"\n")
        self.assertEqual(self.server.wait(PATIENCE), 0)
        self.assertEqual(self.server.stderr.read(), "numatrace: the traced processes have exited\n")

    @needs_tracing
    def test_reload_keeps_the_old_rules_on_error(self):
        rules = temporary_directory(self.addCleanup) / "rules.yaml"
        rules.write_text("rules:\n- name: first\n  nodes: all\n")
        self.trace("--rules", rules)
        for text, message, in_force, success in [
                ("rules: [", r"old rules stay in force: .*rules.yaml:\d", "first", 0),
                ("rules:\n- name: second\n  nodes: all\n", "reloaded the rules", "second", 1)]:
            rules.write_text(text)
            line, metrics = self.reload()
            self.assertRegex(line, message)
            self.assertEqual(re.findall(r'numatrace_rule_info{rule="(\w+)"', metrics), [in_force])
            self.assertEqual(values(metrics, "numatrace_rules_last_reload_successful"), [success])
        self.assert_ends_cleanly()

    def test_bad_input(self):
        with socket.create_server(("127.0.0.1", 0)) as taken:
            for options, complaint in [
                    ([f"--listen=127.0.0.1:{taken.getsockname()[1]}"], "in use; .*another port"),
                    (["--listen=9947"], "give an IP address and a port"),
                    (["--max-series=0"], "give a whole number"),
                    (["--listen=127.0.0.1:0", "--rules=no-such.yaml"], "no-such.yaml")]:
                result = subprocess.run([NUMATRACE, "serve", "-p", str(os.getpid()), *options],
                                        capture_output=True, text=True, timeout=PATIENCE)
                self.assertEqual((result.returncode, result.stdout), (2, ""))
                self.assertRegex(result.stderr, rf"\Anumatrace: .*{complaint}.*\n\Z")
