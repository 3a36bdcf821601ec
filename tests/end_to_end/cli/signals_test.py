"""The command gets each signal once, and the report still appears."""

import fcntl
import os
import signal
import subprocess
import sys
import termios

from command_line import NUMATRACE, PATIENCE, CommandLineTest, needs_tracing

# Prints the number of each signal that it gets. Lower numbers are delivered first, so an answer
# to MARK shows that no earlier signal is still on its way.
MARK = signal.SIGRTMAX
LISTENER = """
import signal
wanted = {signal.SIGHUP, signal.SIGINT, signal.SIGUSR1, signal.SIGRTMIN, signal.SIGRTMAX}
signal.pthread_sigmask(signal.SIG_BLOCK, wanted)
signal.alarm(%d)
print("ready", flush=True)
while True:
    print(signal.sigwaitinfo(wanted).si_signo, flush=True)
""" % PATIENCE
LISTEN = (sys.executable, "-c", LISTENER)
SLEEP = ("sh", "-c", f"echo ready; exec sleep {PATIENCE}")


def default_dispositions():
    for number in signal.SIGINT, signal.SIGHUP, signal.SIGTSTP:
        signal.signal(number, signal.SIG_DFL)


@needs_tracing
class Signals(CommandLineTest):
    def start(self, command, arrange=os.setpgrp, **settings):
        self.process = subprocess.Popen(
            [NUMATRACE, "run", "--", *command], stdout=subprocess.PIPE, stderr=subprocess.PIPE,
            text=True, preexec_fn=lambda: (default_dispositions(), arrange()), **settings)
        self.addCleanup(self.end_group)
        self.assertEqual(self.process.stdout.readline(), "ready\n")

    def start_on_terminal(self, command):
        master, slave = os.openpty()
        self.terminal = os.fdopen(master, "wb", buffering=0)
        self.addCleanup(self.terminal.close)
        self.start(command, lambda: (os.setsid(), fcntl.ioctl(0, termios.TIOCSCTTY, 0)),
                   stdin=slave)
        os.close(slave)

    def end_group(self):
        if self.process.returncode is None:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.communicate()

    def assert_heard_once(self, number):
        self.assertEqual(self.process.stdout.readline(), f"{number:d}\n")
        self.process.send_signal(MARK)
        self.assertEqual(self.process.stdout.readline(), f"{MARK:d}\n")

    def assert_ended_by(self, number):
        _, errors = self.process.communicate(timeout=PATIENCE)
        self.assertEqual(self.process.returncode, 128 + number)
        self.assert_report(errors)
        with self.assertRaises(ProcessLookupError):
            os.killpg(self.process.pid, 0)

    def test_to_numatrace_alone_or_to_the_group(self):
        self.start(LISTEN)
        for number in signal.SIGINT, signal.SIGUSR1, signal.SIGRTMIN:
            for send in os.kill, os.killpg, os.killpg, os.kill:
                send(self.process.pid, number)
                self.assert_heard_once(number)
        self.process.terminate()
        self.assert_ended_by(signal.SIGTERM)

    def test_to_the_group_that_the_command_has_left(self):
        self.start((sys.executable, "-c", "import os; os.setpgrp()" + LISTENER))
        os.killpg(self.process.pid, signal.SIGTERM)
        self.assert_ended_by(signal.SIGTERM)

    def test_ctrl_c_arrives_once(self):
        self.start_on_terminal(LISTEN)
        self.terminal.write(b"\x03")
        self.assert_heard_once(signal.SIGINT)

    def test_the_report_follows_ctrl_c(self):
        self.start_on_terminal(SLEEP)
        self.terminal.write(b"\x03")
        self.assert_ended_by(signal.SIGINT)

    def test_a_hang_up_reaches_the_command(self):
        self.start_on_terminal(SLEEP)
        self.terminal.close()
        self.assert_ended_by(signal.SIGHUP)

    def test_the_job_stops_and_continues_as_one(self):
        self.start(LISTEN)
        for send in os.killpg, os.kill:
            send(self.process.pid, signal.SIGTSTP)
            stop = os.waitid(os.P_PID, self.process.pid, os.WSTOPPED | os.WEXITED)
            self.assertEqual((stop.si_code, stop.si_status), (os.CLD_STOPPED, signal.SIGTSTP))
            send(self.process.pid, signal.SIGCONT)
            self.process.send_signal(signal.SIGUSR1)
            self.assert_heard_once(signal.SIGUSR1)
