"""Colour and progress appear only on a terminal, and a closed pipe ends numatrace quietly."""

import contextlib
import os
import select
import subprocess

from shipping import BUILD, ShippingTest

NUMATRACE = BUILD / "numatrace"
# Only a hang takes this long.
PATIENCE = 120
ERASE_LINE = b"\r\033[K"


class Terminal(ShippingTest):
    def setUp(self):
        super().setUp()
        self.recording = self.directory / "recording"
        self.output_of(NUMATRACE, "check", "--hooks=none", "-p", str(os.getpid()), "-o",
                       self.recording)

    def start(self, *arguments, **variables):
        self.screen, terminal = os.openpty()
        self.addCleanup(os.close, self.screen)
        process = subprocess.Popen([NUMATRACE, *arguments], stdin=subprocess.PIPE, stdout=terminal,
                                   stderr=terminal, env={"TERM": "xterm", **variables})
        os.close(terminal)
        return process

    def read_screen(self, until=None):
        shown = b""
        # A terminal whose other end is closed gives EIO.
        with contextlib.suppress(OSError):
            while not (until and until in shown):
                self.assertTrue(select.select([self.screen], [], [], PATIENCE)[0], shown)
                shown += os.read(self.screen, 4096)
        return shown

    def report_on_terminal(self, *arguments, **variables):
        with self.start("report", self.recording, *arguments, **variables):
            return self.read_screen()

    def test_colour_on_a_terminal(self):
        for variables in {}, {"NO_COLOR": ""}:
            self.assertRegex(self.report_on_terminal(**variables), rb"\033\[1;3[23]mNo violation")

    def test_no_colour_where_it_is_unwanted(self):
        for variables in {"NO_COLOR": "1"}, {"TERM": "dumb"}:
            shown = self.report_on_terminal(**variables)
            self.assertIn(b"No violation", shown)
            self.assertNotRegex(shown, rb"\033\[[\d;]*m")

    def test_no_colour_in_a_pipe(self):
        text = self.output_of(NUMATRACE, "report", self.recording, env={"TERM": "xterm"})
        self.assertIn("No violation", text)
        self.assertNotIn("\033", text)

    def test_progress_is_on_a_terminal_only_and_is_erased(self):
        """Both replays wait for the end of their input. The one in a pipe has waited longer."""
        with subprocess.Popen([NUMATRACE, "report", "-"], stdin=subprocess.PIPE,
                              stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
                              env={"TERM": "xterm"}) as piped, \
                self.start("report", "-", NO_COLOR="1") as process:
            for each in piped, process:
                each.stdin.write(self.recording.read_bytes())
                each.stdin.flush()
            shown = self.read_screen(until=b"for 2 s")
            process.stdin.close()
            shown += self.read_screen()
            self.assertEqual(piped.communicate()[1], b"")
        self.assertRegex(shown, rb"numatrace: replaying for \d+ s, [\d,]+ events")
        self.assertTrue(shown.split(ERASE_LINE)[-1].startswith(b"No violation"), shown)

    def test_closed_pipe(self):
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        for arguments in (["--help"], ["explain", "--help"], ["explain", "--localalloc"],
                          ["explain", "--localalloc", "--json"], ["report", self.recording],
                          ["report", self.recording, "--json", "-"]):
            # Python ignores SIGPIPE, and without restore_signals so does its child.
            for restore_signals in True, False:
                result = subprocess.run([NUMATRACE, *arguments], stdout=writer,
                                        stderr=subprocess.PIPE, restore_signals=restore_signals)
                self.assertNotIn(b"numatrace:", result.stderr, arguments)
                self.assertNotEqual(result.returncode, 0, arguments)
