"""`run` leaves the command's surroundings and status alone, and writes its outputs."""

import json
import os
import resource
import signal
import subprocess
import sys

from command_line import NUMATRACE, PATIENCE, CommandLineTest, call, needs_tracing, numatrace


@needs_tracing
class Surroundings(CommandLineTest):
    def assert_unchanged(self, *command, **settings):
        alone = call(*command, **settings)
        traced = numatrace("run", "--", *command, **settings)
        self.assertTrue(alone.stdout)
        self.assertEqual((traced.returncode, traced.stdout), (alone.returncode, alone.stdout))

    def test_streams(self):
        result = numatrace("run", "--", "sh", "-c", "cat; echo own >&2", input="data")
        self.assertEqual((result.returncode, result.stdout), (0, "data"))
        self.assertTrue(result.stderr.startswith("own\nNo violation"), result.stderr)

    def test_inherited_descriptors_and_no_others(self):
        with open(os.devnull) as extra:
            self.assert_unchanged("ls", "/proc/self/fd", pass_fds=[extra.fileno()])

    def test_transparent_huge_pages(self):
        self.assert_unchanged("grep", "THP_enabled", "/proc/self/status")

    def test_closed_streams_stay_closed(self):
        probe = "for n in 0 1 2; do test -e /proc/$$/fd/$n && exit 9; done; exit 0"
        report = self.directory / "report.json"
        result = call("sh", "-c", '"$0" run --json "$1" -- sh -c "$2" <&- >&- 2>&-',
                      NUMATRACE, report, probe)
        self.assertEqual(result.returncode, 0)
        self.assertEqual(json.loads(report.read_text())["schema"], 1)

    def test_a_pipe_ends_when_the_command_closes_it(self):
        with subprocess.Popen([NUMATRACE, "run", "--", "sh", "-c", "exec >&-; read -r _; exit 5"],
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                              stderr=subprocess.DEVNULL) as process:
            self.assertEqual(call("cat", stdin=process.stdout).returncode, 0)
            process.stdin.close()
            self.assertEqual(process.wait(PATIENCE), 5)

    def test_environment(self):
        self.assert_unchanged("/usr/bin/env", env={"ONLY": "this"})

    def test_limits(self):
        def lower():
            resource.setrlimit(resource.RLIMIT_MEMLOCK, (4096, 65536))
            resource.setrlimit(resource.RLIMIT_NOFILE, (512, 1024))
        self.assert_unchanged("cat", "/proc/self/limits", preexec_fn=lower)

    def test_signal_mask_dispositions_and_placement(self):
        def arrange():
            signal.signal(signal.SIGHUP, signal.SIG_IGN)
            signal.signal(signal.SIGCHLD, signal.SIG_IGN)
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
        self.assert_unchanged("grep", "-E", "^(Sig(Blk|Ign)|Umask|Cpus_|NSpgid|Cap)",
                              "/proc/self/status", preexec_fn=arrange)

    def test_status(self):
        result = numatrace("run", "--fail-on", "notice", "sh", "-c", "exit 42")
        self.assertEqual(result.returncode, 42)
        self.assert_report(result.stderr)

    def test_death_by_signal(self):
        result = numatrace("run", "--", "sh", "-c", "kill -KILL $$")
        self.assertEqual(result.returncode, 128 + signal.SIGKILL)
        self.assertIn("sh was ended by signal 9", result.stderr)
        self.assert_report(result.stderr)


@needs_tracing
class FailOn(CommandLineTest):
    def test_a_finding_fails_only_from_its_level_on(self):
        bad_mode = 'import ctypes; ctypes.CDLL("libnuma.so.1").set_mempolicy(99, None, 0)'
        for level, status in ("notice", 1), ("fallback", 0), ("violation", 0):
            result = numatrace("run", "--fail-on", level, "--", sys.executable, "-c", bad_mode)
            self.assertIn("(call-failed)", result.stderr)
            self.assertEqual(result.returncode, status, result.stderr)

    def test_lost_events_are_no_all_clear(self):
        flood = "kill -STOP $PPID; for _ in $(seq 300); do /bin/true; done; kill -CONT $PPID"
        result = numatrace("run", "--fail-on", "violation", "--ring-size", "64K", "sh", "-c", flood)
        self.assertIn("The evidence is incomplete", result.stderr)
        self.assertEqual(result.returncode, 3, result.stderr)


@needs_tracing
class Outputs(CommandLineTest):
    def test_an_allocation_shows_in_every_format(self):
        events = self.directory / "events"
        result = numatrace("run", "--json", "-", "--events", events, "--fail-on", "violation", "--",
                           sys.executable, "-c", 'b = b"x" * (64 << 20)')
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertRegex(result.stderr, r"python.* 64\.\d MiB .*compliant")
        report = json.loads(result.stdout)
        largest = max(report["regions"], key=lambda region: sum(region["bytes_by_node"].values()))
        self.assertGreaterEqual(sum(largest["bytes_by_node"].values()), 64 << 20)
        lines = [json.loads(line) for line in events.read_text().splitlines()]
        pages = sum(line["pages"] for line in lines
                    if line["event"] == "pages" and line["pid"] == largest["pid"])
        self.assertGreaterEqual(pages * lines[0]["page_size"], 64 << 20)

    def test_bare_events_go_to_standard_error(self):
        result = numatrace("run", "--events", "echo", "hello")
        self.assertEqual(result.stdout, "hello\n")
        self.assertEqual(json.loads(result.stderr.splitlines()[0])["event"], "machine")
        self.assert_report(result.stderr)

    def test_a_longer_file_is_replaced(self):
        report = self.directory / "report.json"
        report.write_text("x" * 1000000)
        numatrace("run", "--json", report, "--", "true")
        self.assertEqual(json.loads(report.read_text())["schema"], 1)

    def test_json_follows_the_command_in_a_redirected_standard_output(self):
        path = self.directory / "out"
        with path.open("w") as out:
            numatrace("run", "--json", "/dev/stdout", "--", "echo", "first", stdout=out)
        first, rest = path.read_text().split("\n", 1)
        self.assertEqual((first, json.loads(rest)["schema"]), ("first", 1))

    def test_a_failed_write_is_an_error(self):
        for option in "--json", "--events":
            result = numatrace("run", option, "/dev/full", "--", "true")
            self.assertEqual(result.returncode, 2)
            self.assertIn("numatrace: cannot write to /dev/full: No space", result.stderr)
        with open("/dev/full", "w") as full:
            self.assertEqual(numatrace("run", "--", "true", stderr=full).returncode, 2)

    def test_a_closed_event_pipe_does_not_harm_the_command(self):
        reader, writer = os.pipe()
        os.close(reader)
        result = numatrace("run", "--events=-", "--", "sh", "-c", "sleep 0.3; exit 7",
                           stdout=writer)
        os.close(writer)
        self.assertEqual(result.returncode, 7)
        self.assertTrue(result.stderr.startswith("No violation"), result.stderr)

    def test_a_hostile_name_stays_text(self):
        program = os.fsencode(self.directory) + b"/\x1b[2J\xff"
        os.symlink("/bin/sh", program)
        result = numatrace("run", "--json", "-", "--events", "--", program, "-c", ":")
        self.assertNotIn("\x1b", result.stdout + result.stderr)
        self.assertIn("\\x1b[2J\\xff[", result.stderr)
        regions = json.loads(result.stdout)["regions"]
        self.assertIn("\x1b[2J\ufffd", [region["comm"] for region in regions])
