"""top in a real terminal, with made-up reports. lab_test.py has it on a real trace."""

import os
import re
import signal
import subprocess
import unittest

from support import NUMATRACE, SAMPLE, temporary_directory, tool, wait_for

# Notes the terminal's modes on both sides of the program, and stays so that the screen does.
SESSION = """trap : INT; stty -g >before; echo shell-text
sh -c 'echo $$ >pid; exec "$@"' sh "$@"
status=$?; stty -g >after; echo "status $status"; exec cat"""


class Top(unittest.TestCase):
    def tmux(self, *arguments):
        return subprocess.run([tool("tmux"), "-u", "-f/dev/null", "-S", self.directory / "socket",
                               *arguments], stdout=subprocess.PIPE, text=True, check=True).stdout

    def launch(self, *command, **variables):
        self.doCleanups()
        self.directory = temporary_directory(self.addCleanup)
        settings = {"LC_ALL": "C.UTF-8", "NO_COLOR": "", **variables}
        self.tmux("new-session", "-d", "-x80", "-y24", "-c", self.directory, "sh", "-c", SESSION,
                  "sh", "env", *(f"{name}={value}" for name, value in settings.items()), *command)
        self.addCleanup(self.tmux, "kill-server")

    def start(self, shape="small", **variables):
        self.launch(SAMPLE, "top", shape, **variables)
        return self.see("q quit")

    def see(self, pattern, *keys):
        if keys:
            self.tmux("send-keys", *keys)
        return wait_for(lambda: self.tmux("capture-pane", "-p"),
                        lambda screen: re.search(pattern, screen, re.MULTILINE))

    def see_pids(self, pids, *keys):
        self.see(r"PID.*\n" + "".join(rf" *{pid} .*\n" for pid in pids) + "\n", *keys)

    def assert_restored(self):
        self.assertRegex(self.see("status"), r"\Ashell-text\nstatus 0\n+\Z")
        self.assertEqual(*((self.directory / name).read_text() for name in ("before", "after")))
        self.assertEqual(self.tmux("display", "-p", "#{alternate_on} #{cursor_flag}"), "0 1\n")

    def test_first_screen(self):
        self.start()
        screen = self.see(r"^500 +database +64M +1:64M +default +0% +4.0K +0 +- +-$")
        self.assertRegex(screen, r"\A1 violation: 4.0 MiB of 77.0 MiB is misplaced\n"
                                 r"node 0\[!+ +\] +4.0 MiB +4.0 MiB misplaced\n"
                                 r"node 1\[\|+\] +65.0 MiB\nnode 2\[ +\] +0 B\n")
        self.assertRegex(screen,
                         r"\n412 +cache +12M +3:8.0M 0:4.0M +\*bind:3 +25% +0 +0 +- +4.0M\n")
        self.assertRegex(screen, r"\nLocality: 75% of memory use is remote; 1 finding\n")
        self.assertRegex(screen, r"\n900 .* 75% +-\n")

    def test_the_first_line_tells_of_the_gravest_thing(self):
        self.assertRegex(self.start("spill"), r"\AFallback: 4.0 MiB of 77.0 MiB is not where")
        self.assertRegex(self.start("oom"),
                         r"\ANo violation now in 77.0 MiB\n0 s ago: OOM kill: cache\[412\] ran out")

    def test_the_head_is_about_the_present(self):
        self.assertRegex(self.start("recovered"), r"\ANo violation now in 64.0 MiB\nnode 0")
        self.assertRegex(self.start("idle"),
                         r"\ANothing to trace: cgroup /<b>\\x1b\[2J has no process\nnode 0")
        self.assertRegex(self.start("troubled"),
                         r"\A1 violation: 4.0 MiB of 68.0 MiB is misplaced +2 processes unverified"
                         r"\n3 h 0 min ago: SIGBUS: job\[88\] .*"
                         r"\nNot running: cgroup /web.service does not exist\nnode 0")
        self.see(r"^when +2026-04-10 12:05:09.120 \+0100", "Enter", "Enter")
        self.tmux("resize-window", "-x40", "-y10")
        self.see(r"\A1 violation.*\n.*SIGBUS(.*\n)+600 +cache .*\n(.*\n)?q quit", "Left", "Left")

    def test_sort_and_filter(self):
        self.start()
        self.see_pids([412, 500, 900])
        self.see_pids([500, 412, 900], ">", ">", ">")
        self.see_pids([900, 412, 500], "i")
        self.see_pids([500], "/", "STORAGEq", "BSpace", "Enter")
        self.see_pids([900, 412, 500], "Escape")
        self.see('with "nothing": 0', "/", "nothing", "Enter", "Down", "Enter")

    def test_drill_down(self):
        self.start()
        self.see(r"Findings of cache\[412\]: 1\n.*\nviolation +now .*touched-before-policy",
                 "Enter")
        self.see(r"^call +pool_init \(pool.c:88\)\nfix +call mbind\(\) before", "Enter")
        self.see(r"Threads of cache\[412\]: 1\n.*\n412 +cache +default +0-3", "Left", "t")
        self.see(r"Regions of cache\[412\]: 2\n.*\n.*7f0000000000 .*0:4.0M +bind:2 +- +4.0M$", "r")
        self.see(r"^why +written at", "Enter")
        self.see(r"without a finding(\n.*)*8.0 MiB on node 3", "Left", "Down", "Enter")
        self.see("Processes: 3", "Left", "Left")
        self.see(r"Regions of database\[500\]: 1", "Down", "Enter")
        self.see("Help", "?")

    def test_hostile_names_stay_text(self):
        for locale, wide in ("C.UTF-8", "漢字"), ("C", "??"):
            with self.subTest(locale):
                self.start(LC_ALL=locale)
                self.see(r'^900 +<b>"\\x1b')
                screen = self.see(r"^fix .*\n +.*\n(\n|.)*Esc back", "f", "End", "Enter", "End")
                self.assertIn("\\x1b]2;owned\\x07\\x0a\\xff\\\\u202e\\u202c" + wide,
                              "".join(screen.split()))
                screen = self.see(r"bound-away(\n|.)*^why ", "Left", "Left", "l", "Enter")
                self.assertIn("\\x1b]2;owned", "".join(screen.split()))
                self.assertNotIn("owned", self.tmux("display", "-p", "#{pane_title}"))

    def test_resize(self):
        self.start()
        self.tmux("resize-window", "-x20", "-y5")
        self.see("^Too small")
        self.tmux("resize-window", "-x44", "-y10")
        self.see(r"^412 +cache .* 4.0M\n(.*\n)*q quit")
        self.tmux("resize-window", "-x150", "-y40")
        self.see(r"\A(.*\n){2}node 1\[\|{100,}\](.*\n){37}q quit")

    def test_colour_only_where_wanted(self):
        for variables, coloured in ({}, True), ({"NO_COLOR": 1}, False), ({"TERM": "vt100"}, False):
            with self.subTest(variables):
                self.assertRegex(self.start(**variables), r"node 0\[!+ ")
                styled = self.tmux("capture-pane", "-pe")
                self.assertEqual(bool(re.search(r"\x1b\[(\d+;)*3[0-8][;m]", styled)), coloured)

    def test_many_nodes_and_regions(self):
        screen = self.start("64")
        self.assertEqual(sorted(map(int, re.findall(r"(\d+)\[[|! ]+\]", screen))), list(range(64)))
        self.see(r"^1000 +worker-0 .*\nq quit", "End")
        self.see(r"Regions of arena\[412\]: 10,000", "Home", "Enter", "r")

    def test_empty_report(self):
        self.assertIn("Processes: 0", self.start("empty"))
        self.see("Threads: 0", "Enter", "Down", "f", "Enter", "r", "Enter", "t")

    def test_every_way_out_restores_the_terminal(self):
        for way in "q", "C-c", signal.SIGTERM, signal.SIGHUP:
            with self.subTest(way):
                self.start()
                if isinstance(way, str):
                    self.tmux("send-keys", way)
                else:
                    os.kill(int((self.directory / "pid").read_text()), way)
                self.assert_restored()

    def test_unusable_terminal(self):
        for name in "dumb", "no-such-type":
            with self.subTest(name):
                self.launch(NUMATRACE, "top", "-p", str(os.getpid()), TERM=name)
                self.assertRegex(self.see("status"),
                                 rf"numatrace: cannot draw .*'{name}'; set TERM.*\n?.*\nstatus 2")

    def test_bad_input(self):
        for arguments, complaint in ([], "needs a terminal"), (["--interval=1ms"], "least 100ms"):
            result = subprocess.run([NUMATRACE, "top", "-p", str(os.getpid()), *arguments],
                                    capture_output=True, text=True)
            self.assertEqual((result.returncode, result.stdout), (2, ""))
            self.assertRegex(result.stderr, rf"\Anumatrace: .*{complaint}.*\n\Z")
