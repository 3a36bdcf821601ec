"""Tells the emulator's lock-ups from the kernel's, and ends the first kind.

With a thread for each CPU, QEMU may keep its translation of a breakpoint that the kernel has
patched away, and the CPU then traps there for ever. A debugger's step makes it translate anew.
"""

import contextlib
import re
import socket
import sys
import time

from .accelerator import THREAD_FOR_EACH_CPU

LOCKUP = re.compile(r"^\[ *([\d.]+)\] (?:watchdog: BUG: soft lockup|rcu: INFO: \w+ .*stall)", re.M)
# The kernel repeats its complaint within this many seconds, for as long as the lock-up lasts.
REPEATS_WITHIN = 70
# Several CPUs complain of one lock-up at about the same time.
SAME_COMPLAINT = 10
MOST_COMPLAINTS = 3
# With interrupts off on every CPU, the kernel cannot complain.
PRECAUTION_INTERVAL = 60
WHY_STOPPED, STEP, DETACH = b"$?#3f", b"+$s#73", b"+$D#44"


def complaints(console):
    """How many times in a row the kernel has complained of its latest lock-up, and when last."""
    count, last = 0, None
    for now in map(float, LOCKUP.findall(console)):
        if last is None or now - last > SAME_COMPLAINT:
            count, last = count + 1 if count and now - last < REPEATS_WITHIN else 1, now
    return count, last


class LockupWatch:
    def __init__(self, control, qemu_arguments):
        self._port = control / "debugger"
        self._is_prone = THREAD_FOR_EACH_CPU in qemu_arguments
        self._answered = None
        self._due = time.monotonic() + PRECAUTION_INTERVAL

    def qemu_arguments(self):
        port = str(self._port).replace(",", ",,")
        return ["-gdb", f"unix:{port},server=on,wait=off"] if self._is_prone else []

    def is_hopeless(self, console):
        """Tries the remedy at each new complaint, and gives up at the third in a row."""
        count, last = complaints(console)
        if count >= MOST_COMPLAINTS:
            return True
        if self._is_prone and (last != self._answered or time.monotonic() > self._due):
            if last != self._answered:
                print("lab: a CPU of the guest is stuck; making the emulator translate anew",
                      file=sys.stderr)
            self._answered, self._due = last, time.monotonic() + PRECAUTION_INTERVAL
            # The guest may have ended meanwhile.
            with contextlib.suppress(OSError):
                self._step()
        return False

    def _step(self):
        with socket.socket(socket.AF_UNIX) as debugger:
            debugger.settimeout(30)
            debugger.connect(str(self._port))
            # The guest stops as the debugger connects. Newer QEMUs say so only when asked.
            for request, answer in (WHY_STOPPED, b"$T05"), (STEP, b"$T05"), (DETACH, b"$OK"):
                debugger.sendall(request)
                received = b""
                while answer not in received and (more := debugger.recv(256)):
                    received += more
