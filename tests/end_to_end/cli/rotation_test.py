"""A recording that rotates: its files, their limits, and what is left alone."""

import os

from command_line import needs_privilege, needs_tracing
from production.actors import (BIND, CAP_DAC_OVERRIDE, MIB, NOBODY, ActorTest, mask, status_of,
                               wait_until)

SIZE = 32 << 10
ROTATION = "--rotate-size", "32K", "--rotate-count", 3


def standing(report):
    return [each for each in report["regions"] if each["standing"]]


def numbers(stem):
    return sorted(int(path.suffix[1:]) for path in stem.parent.glob("file.??????"))


class Mistakes(ActorTest):
    def test_values(self):
        for option, pattern in [("--rotate-size=100", "with its unit"),
                                ("--rotate-size=big", "such as 64M"),
                                ("--rotate-count=1", "from 2"), ("--rotate-count=3x", "from 2")]:
            self.assert_refused(self.numatrace("trace", option), pattern)

    def test_places(self):
        serve = "serve", "-p", os.getpid(), "--listen=127.0.0.1:0"
        for options, pattern in [(("--rotate-count=3",), "add -o"),
                                 (("-o", os.devnull), "needs a file's name"),
                                 (("-o", self.directory), "needs a file's name"),
                                 (("-o", self.directory / "no/file"), "No such file")]:
            self.assert_refused(self.numatrace(*serve, *options), pattern)


@needs_tracing
class Series(ActorTest):
    def churn_until(self, target, stem, number):
        wait_until(lambda: target.do("churn-mappings", 500) or numbers(stem)[-1] >= number)

    def test_each_file_is_whole_and_only_the_last_are_kept(self):
        stem, target = self.fresh_path(), self.puppet()
        tracer = self.tracer("-p", target.pid, "-o", stem, *ROTATION).attached()
        start = target.bind_then_write(4 * MIB, BIND, mask(0))
        self.churn_until(target, stem, 6)
        status, live = tracer.interrupt()
        last = numbers(stem)[-1]
        self.assertEqual((status, numbers(stem)), (0, [last - 2, last - 1, last]))
        for path in sorted(stem.parent.iterdir()):
            self.assertLessEqual(path.stat().st_size, SIZE)
            self.assertEqual(path.stat().st_mode & 0o777, 0o600)
            status, report = self.judge("report", path, "--fail-on", "violation")
            self.assertEqual((status, report["divergences"]), (0, 0))
            self.assertEqual(report["host"], live["host"])
            self.assertEqual([(each["policy"], each["bytes_by_node"]) for each in standing(report)
                              if each["start"] == hex(start)], [("bind:0", {"0": 4 * MIB})])
        self.assertEqual(standing(report), standing(live))

    def test_serve_goes_on_from_an_earlier_run_and_spares_other_files(self):
        stem, target = self.fresh_path(), self.puppet()
        others = [stem.with_name(name) for name in ("file", "file.000001", "file.2", "x.000002")]
        for path in others:
            path.write_text("not a recording of this series")
        for expected in [1, 2], [1, 2, 3], [1, 3, 4]:
            server = self.server("-p", target.pid, "-o", stem, "--rotate-count", 2).serving()
            self.assertEqual(server.metrics().total("numatrace_recording_active"), 1)
            self.assert_refused(self.numatrace("serve", "-p", target.pid, "-o", stem,
                                               "--listen=127.0.0.1:0"), "another numatrace")
            server.process.terminate()
            self.assertEqual((server.process.wait(), numbers(stem)), (0, expected))
        self.assertEqual({path.read_text() for path in others}, {"not a recording of this series"})
        _, report = self.judge("report", stem.with_suffix(".000004"))
        self.assertEqual((report["complete"], report["processes"][0]["pid"]), (True, target.pid))

    def test_runs_that_cannot_write_a_block_displace_no_earlier_file(self):
        stem, target = self.fresh_path(), self.puppet()
        trace = "trace", "-p", target.pid, "-o", stem, "--rotate-count=2", "--duration=100ms"
        self.assertEqual(self.numatrace(*trace).returncode, 0)
        earlier = stem.with_suffix(".000001").read_bytes()
        for _ in range(2):
            result = self.numatrace(*trace, prefix=("prlimit", "--fsize=32"))
            self.assertEqual((result.returncode, numbers(stem)), (2, [1]))
            self.assertIn("File too large", result.stderr)
        self.assertEqual((self.numatrace(*trace).returncode, numbers(stem)), (0, [1, 2]))
        self.assertEqual(stem.with_suffix(".000001").read_bytes(), earlier)

    @needs_privilege
    def test_root_keeps_the_right_to_write_only_in_another_users_directory(self):
        for owner, capability in (0, 0), (NOBODY, CAP_DAC_OVERRIDE):
            stem, target = self.fresh_path(), self.puppet()
            os.chown(stem.parent, owner, owner)
            stem.parent.chmod(0o700)
            tracer = self.tracer("-p", target.pid, "-o", stem, *ROTATION).attached()
            permitted = int(status_of(tracer.pid)["CapPrm"], 16)
            self.assertEqual(permitted & CAP_DAC_OVERRIDE, capability)
            self.churn_until(target, stem, 4)
            self.assertEqual((tracer.interrupt()[0], len(numbers(stem))), (0, 3))

    def test_state_that_outgrows_the_size_does_not_rotate_without_end(self):
        stem, target = self.fresh_path(), self.puppet()
        for _ in range(1500):
            target.do("touch", target.do("map", 4096), 4096)
        tracer = self.tracer("-p", target.pid, "-o", stem, "--rotate-size", "16K")
        wait_until(lambda: numbers(stem) and numbers(stem)[-1] > 1)
        self.churn_until(target, stem, numbers(stem)[-1] + 2)
        tracer.interrupt()
        self.assertEqual(tracer.errors.count("raise --rotate-size"), 1)
        self.assertLess(numbers(stem)[-1], 20)
