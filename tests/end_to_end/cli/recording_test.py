"""-o and report: what is kept, what is refused, and what a flawed recording still gives."""

import json
import resource
import struct
import zlib
from pathlib import Path

from command_line import needs_tracing
from production.actors import MIB, PAGE, ActorTest, of_verdict

SAMPLE = Path("tests/end_to_end/production/samples/version-1.numatrace")
FILE_HEADER_SIZE = 24
BLOCK_HEADER_SIZE = 16
EVENT_PAGES = 15


def block(records, sequence):
    packed = zlib.compress(records)
    sizes = struct.pack("=III", len(packed), len(records), sequence)
    return sizes + struct.pack("=I", zlib.crc32(sizes + packed)) + packed


def petabytes():
    """A page event of 128 runs, each as long as a run can be."""
    runs = struct.pack("=QIHBB", 0, 2**32 - 1, 0, 0, 1) * 128
    return struct.pack("=HHI72xQ", EVENT_PAGES, 0, 88 + len(runs), 128) + runs


def split(recording):
    """The header, and then each block."""
    parts, offset = [recording[:FILE_HEADER_SIZE]], FILE_HEADER_SIZE
    while offset < len(recording):
        size = BLOCK_HEADER_SIZE + struct.unpack_from("=I", recording, offset)[0]
        parts.append(recording[offset:offset + size])
        offset += size
    return parts


class Reading(ActorTest):
    whole = SAMPLE.read_bytes()
    parts = split(whole)

    def file_of(self, contents):
        path = self.fresh_path()
        path.write_bytes(contents)
        return path

    def test_each_version_gives_the_findings_of_its_live_run(self):
        def essence(findings):
            names = "verdict", "cause", "pid", "start", "end", "bytes_by_node", "site"
            return [[each.get(name) for name in names] for each in findings]

        names = 1, 2, 3, 4, "4-resumed", 5, "5-resumed"
        for sample in [SAMPLE.with_stem(f"version-{name}") for name in names]:
            status, report = self.judge("report", sample, "--fail-on", "violation")
            self.assertEqual((status, report["complete"]), (1, True))
            self.assertEqual([(each["cause"], each["bytes"]) for each in report["findings"][:2]],
                             [("touched-before-policy", 4 * MIB), ("before-trace", MIB)])
            self.assertEqual(essence(report["findings"]),
                             essence(json.loads(sample.with_suffix(".json").read_text())))

    def test_samples_are_kept_and_an_older_version_says_that_it_has_none(self):
        sample = SAMPLE.with_stem("version-3")
        live = json.loads(sample.with_suffix(".locality.json").read_text())
        status, report = self.judge("report", sample, "--max-remote", "20%")
        locality = report["locality"]
        self.assertEqual((status, locality["samples"], locality["matrix"]),
                         (1, live["samples"], live["matrix"]))
        self.assertEqual(*([(each["cause"], each["start"], each["used_at"]) for each in findings]
                           for findings in (locality["findings"], live["findings"])))
        self.assertEqual(locality["findings"][0]["cause"], "bound-away")
        status, report = self.judge("report", SAMPLE, "--max-remote", "20%")
        self.assertEqual((status, report["locality"]["remote_share"]), (3, None))

    def test_host_and_date_are_kept_and_an_older_version_has_none(self):
        _, report = self.judge("report", SAMPLE.with_stem("version-4"))
        self.assertEqual(report["host"]["name"], "lab")
        self.assertRegex(report["host"]["kernel"], r"\A6\.12\.")
        self.assertRegex(report["command"], r"\Anumatrace trace -p \d+ -o ")
        self.assertRegex(report["started"], r"\A20\d\d-\d\d-\d\dT")
        _, report = self.judge("report", SAMPLE)
        self.assertEqual([report[name] for name in ("host", "command", "started")], [None] * 3)

    def test_standard_input_and_every_format(self):
        page, events = self.fresh_path(), self.fresh_path()
        with SAMPLE.open() as recording:
            result = self.numatrace("report", "-", "--html", page, f"--events={events}",
                                    stdin=recording)
        self.assertRegex(result.stdout, r"\A2 violations: 5\.0 MiB")
        self.assertIn("touched-before-policy", page.read_text())
        lines = map(json.loads, events.read_text().splitlines())
        self.assertLessEqual({"present", "new"}, {line.get("how") for line in lines})

    def test_other_rules(self):
        _, report = self.judge("report", SAMPLE, "--expect-nodes", "0-1")
        self.assertEqual([each["outcome"] for each in report["rules"]], ["failed"])
        self.assertIn(("rule", "expect-nodes"),
                      [(each["cause"], each["rule"]) for each in of_verdict(report, "violation")])

    def test_refusals(self):
        header = self.parts[0]
        for contents, pattern in [
            (b"", "is empty"),
            (b'{"schema": 1}', "not a numatrace recording"),
            (b"\x1f\x8b\x08" + bytes(40), "gzip"),
            (self.whole.replace(b"\r\n", b"\n"), "as binary"),
            (header[:20], "within its header"),
            (header, "before its first event"),
            (header[:16] + struct.pack("=I", 6) + self.whole[20:], "version 6.*versions 1 to 5"),
            (header[:16] + struct.pack("=I", 0) + self.whole[20:], "version 0.*versions 1 to 5"),
            (header[:20] + header[:19:-1], "byte order"),
            (header + block(bytes(3 * MIB), 0), "limit of 2 MiB"),
            (header + block(bytes(64), 0), "topology"),
        ]:
            with self.subTest(pattern):
                self.assert_refused(self.numatrace("report", self.file_of(contents)), pattern)
        self.assert_refused(self.numatrace("report"), "one recording")
        self.assert_refused(self.numatrace("report", self.directory), "Is a directory")
        self.assert_refused(self.numatrace("report", self.fresh_path()), "No such file")

    def test_cut_anywhere_it_is_never_clear(self):
        first = len(self.parts[0] + self.parts[1])
        for size in [*range(first, len(self.whole), len(self.whole) // 20), len(self.whole) - 1]:
            status, report = self.judge("report", self.file_of(self.whole[:size]),
                                        "--fail-on", "violation")
            self.assertEqual((status, report["complete"]),
                             (1 if of_verdict(report, "violation") else 3, False), size)

    def test_damage_ends_the_report_there(self):
        start, last = b"".join(self.parts[:-1]), self.parts[-1]
        sequence = len(self.parts) - 2
        for contents, pattern in [
            (start + last[:-1] + bytes([last[-1] ^ 1]), "checksum"),
            (start + self.parts[-2], "missing or repeated"),
            (start + block(struct.pack("=HHI16x", 999, 0, 24), sequence), "malformed"),
            (start + block(struct.pack("=HHI16x", 9, 0, 4096), sequence), "does not fit"),
            (start + block(petabytes(), sequence), "more pages than the limit"),
            (self.whole + self.whole, "follows its end"),
        ]:
            with self.subTest(pattern):
                result = self.numatrace("report", self.file_of(contents))
                self.assertEqual(result.returncode, 2)
                self.assertRegex(result.stderr, rf"\A[^\n]* damaged at byte \d+: .*{pattern}.*\n\Z")
                self.assertIn("The evidence is incomplete", result.stdout)

    def test_no_output_replaces_a_recording(self):
        path = self.file_of(self.whole)
        for option in "--json", "--html", "--events":
            self.assert_refused(self.numatrace("report", path, f"{option}={path}"), "destroyed")
        self.assertEqual(path.read_bytes(), self.whole)


@needs_tracing
class Writing(ActorTest):
    def test_existing_file_is_kept_and_the_command_not_run(self):
        path, link, dangling = self.fresh_path(), self.fresh_path(), self.fresh_path()
        path.write_text("earlier")
        link.symlink_to(path)
        dangling.symlink_to(self.fresh_path())
        for name in path, link, dangling:
            self.assert_refused(self.numatrace("run", "-o", name, "echo", "ran"), "exists")
        self.assertEqual((path.read_text(), dangling.exists()), ("earlier", False))

    def test_empty_file_is_used_and_made_private(self):
        path = self.fresh_path()
        path.touch(0o644)
        self.assertEqual(self.numatrace("run", "-o", path, "true").returncode, 0)
        self.assertEqual(path.stat().st_mode & 0o777, 0o600)
        self.assertTrue(self.judge("report", path)[1]["complete"])

    def test_nothing_is_left_if_nothing_ran(self):
        path = self.fresh_path()
        self.assertEqual(self.numatrace("run", "-o", path, "no-such-program").returncode, 127)
        self.assert_refused(self.numatrace("run", "-o", path, "--json", path, "true"), "recording")
        self.assertFalse(path.exists())
        self.assert_refused(self.numatrace("run", "-o", "/dev/full", "echo", "ran"), "No space")

    def test_file_size_limit_costs_only_the_recording(self):
        path = self.fresh_path()
        result = self.numatrace(
            "run", "-o", path, "true",
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1024, 1024)))
        self.assertEqual(result.returncode, 2)
        self.assertRegex(result.stderr, "File too large(?s:.*)No violation")
        self.assertFalse(self.judge("report", path)[1]["complete"])

    def test_check_replays_alike(self):
        path = self.fresh_path()
        _, live = self.judge("check", "-p", self.puppet().pid, "-o", path)
        self.assertEqual(self.judge("report", path)[1], live)

    def test_sequential_touches_take_little_room(self):
        path, target, size = self.fresh_path(), self.puppet(), 128 * MIB
        tracer = self.tracer("-p", target.pid, "-o", path).attached()
        target.do("touch", target.do("map", size), size)
        _, live = tracer.interrupt()
        self.assertEqual(self.judge("report", path)[1], live)
        self.assertGreater(live["totals"]["bytes"], size)
        self.assertLess(path.stat().st_size, size // PAGE)
