"""Boots one guest, runs a command in it and passes on its output and exit status."""

import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

from . import BUILD, CHECKOUT, EMULATOR_CRASH, SYSTEM_PATH, LabError, LabTimeout, NotOffered
from . import accelerator, architectures, parcels, tools, topologies
from .kernels import Kernel
from .lockups import LockupWatch

HERE = Path(__file__).resolve().parent
# On a busy host the check of the timer fails at random, and the kernel panics.
KERNEL_ARGUMENTS = "quiet panic=-1 no_timer_check mitigations=off cryptomgr.notests numatrace_lab"
# The first level below the directories on which the guest mounts something of its own.
HIDDEN_PATH = re.compile(r"/(?:tmp|var/tmp|dev/shm|run)/[^/]+")
SHELL_SEPARATOR = re.compile(r"[\s'\"=;:|&<>()]")
# However the runner ends, it leaves no guest behind.
DIE_WITH_PARENT = ["setpriv", "--pdeathsig", "KILL"]
MOST_BOOTS = 3
# `start` writes this to the console. A boot takes seconds, even on a busy host.
BOOTED = "lab: booted"
BOOT_PATIENCE = 120
STALE_BREAKPOINT = "int3: 0000 [#1]"


@dataclass
class Guest:
    kernel: str = "6.12"
    topology: str = topologies.DEFAULT
    timeout: float = 600
    accelerator: str = "auto"
    shares: list = field(default_factory=list)
    modules: list = field(default_factory=list)
    append: list = field(default_factory=list)
    environment: list = field(default_factory=list)  # NAME=VALUE
    architecture: str = architectures.NATIVE.name
    # If there are any, the guest has these programs and busybox, and not the host's files.
    bare_programs: list = field(default_factory=list)

    def run(self, command, stdout=None, stderr=None):
        """Returns the command's exit status. stdout and stderr are binary streams.

        They travel apart, so what is written to both keeps its order only if they are one stream.
        """
        topology = topologies.named(self.topology)
        architecture = architectures.named(self.architecture)
        if architecture.emulation and not self.bare_programs:
            raise LabError(f"an {architecture.name} guest cannot run this machine's programs; "
                           "give it static ones with --bare")
        qemu = tools.find(architecture.qemu)
        kernel = Kernel(self.kernel, architecture)
        if topology.slow_memory and not kernel.has_module("kmem"):
            raise NotOffered(f"Linux {self.kernel} has no module kmem, which slow memory needs")
        if not kernel.has_modules and not self.bare_programs:
            raise LabError(f"Debian has no modules for Linux {self.kernel}, so the guest cannot "
                           "see this machine's files; name its programs with --bare")
        processor = architecture.emulation or \
            accelerator.qemu_arguments(self.accelerator, qemu, kernel)
        shares = {f"share{n}": Path(path).resolve() for n, path in enumerate(self.shares)}
        for path in shares.values():
            path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="numatrace-lab-") as directory:
            control = Path(directory)
            shutil.copy(HERE / "start", control)
            parcels.copy_programs(self.bare_programs, control, not architecture.emulation)
            (control / "prepare").write_text(self._prepare_script(command, kernel, shares))
            joining = "exec 2>&1\n" if stdout and stdout is stderr else ""
            (control / "command").write_text(joining + self._command_script(command, topology))
            arguments = [qemu, *processor, *topology.qemu_arguments(), "-nodefaults",
                         "-display", "none", "-no-reboot", "-serial", f"file:{control}/console",
                         "-kernel", kernel.image, "-append", self._kernel_arguments(architecture),
                         *self._file_arguments(kernel, control, shares)]
            for _ in range(MOST_BOOTS):
                self._supervise(arguments, control, stdout or sys.stdout.buffer,
                                stderr or sys.stderr.buffer,
                                lambda: kernel.has_modules or parcels.receive(control, shares))
                if not emulator_spoiled_boot(control):
                    break
                print("lab: the guest crashed or hung in the emulator; booting it again",
                      file=sys.stderr)
            return exit_status(control)

    def _file_arguments(self, kernel, control, shares):
        if not kernel.has_modules:
            return ["-initrd", parcels.send(kernel, control, shares),
                    "-serial", f"file:{control}/reply"]
        arguments = [] if self.bare_programs else _export("root", "/", ",readonly=on")
        for tag, path in {"control": control, **shares}.items():
            arguments += _export(tag, path)
        return ["-initrd", kernel.initramfs, *arguments]

    def _kernel_arguments(self, architecture):
        bare = ["numatrace_bare"] if self.bare_programs else []
        return " ".join([f"console={architecture.console}", KERNEL_ARGUMENTS, *bare, *self.append])

    def _prepare_script(self, command, kernel, shares):
        steps = [["share", tag, path] for tag, path in shares.items()]
        if not self.bare_programs:
            revealed = [["reveal", path] for path in _hidden_paths(command, kernel)]
            steps = [*revealed, *steps, ["find_modules_in", kernel.root]]
        return "".join(_line(step) + "\n" for step in steps)

    def _command_script(self, command, topology):
        variables = [f"PATH=/run/lab/bin:{BUILD}:{SYSTEM_PATH}", "HOME=/tmp",
                     f"BUILD={BUILD}", f"LAB_KERNEL={self.kernel}",
                     f"LAB_TOPOLOGY={self.topology}", *self.environment]
        # Detaching patches code, which can crash the emulator while another CPU is busy.
        if self.accelerator in ("auto", "tcg"):
            variables.append("NUMATRACE_WAIT_FOR_DETACH=1")
        steps = [["export", *variables], ["cd", "/tmp" if self.bare_programs else os.getcwd()]]
        if topology.slow_memory:
            steps.append([HERE / "add-slow-memory"])
        steps += [["modprobe", *module.split()] for module in self.modules]
        return "".join(f"{_line(step)} || exit 125\n" for step in steps) + \
            _line(["exec", "env", "--", *command]) + "\n"

    def _supervise(self, arguments, control, stdout, stderr, after_exit):
        deadline = time.monotonic() + self.timeout
        boot_deadline = time.monotonic() + BOOT_PATIENCE
        watch = LockupWatch(control, arguments)
        with open(control / "stdout", "w+b") as guest_stdout, \
                open(control / "stderr", "w+b") as guest_stderr, \
                open(control / "qemu", "wb") as log, \
                subprocess.Popen(DIE_WITH_PARENT + arguments + watch.qemu_arguments(),
                                 stdin=subprocess.DEVNULL, stdout=log, stderr=log) as qemu:
            try:
                running = True
                while running:
                    time.sleep(0.05)
                    running = qemu.poll() is None
                    if not running:
                        after_exit()
                    for source, destination in (guest_stdout, stdout), (guest_stderr, stderr):
                        destination.write(source.read())
                        destination.flush()
                    if running and watch.is_hopeless(_console(control)):
                        raise LabError(f"the guest's kernel is locked up{_last_words(control)}")
                    if running and time.monotonic() > boot_deadline:
                        boot_deadline = math.inf
                        if BOOTED not in _console(control):
                            return
                    if running and time.monotonic() > deadline:
                        raise LabTimeout(f"stopped the guest after {self.timeout:g} s; raise "
                                         f"--timeout if it needs longer{_last_words(control)}")
            finally:
                qemu.kill()


def _line(words):
    return shlex.join(str(word) for word in words)


def _export(tag, path, options=""):
    escaped = str(path).replace(",", ",,")
    return ["-virtfs",
            f"local,path={escaped},mount_tag={tag},security_model=none,multidevs=remap{options}"]


def _hidden_paths(command, kernel):
    """What the guest's /tmp and the like would hide, although the command may need it."""
    paths = [str(path) for path in (CHECKOUT, BUILD, kernel.root, os.getcwd(), *command)]
    paths += SHELL_SEPARATOR.split(" ".join(map(str, command)))
    hidden = {match.group() for match in map(HIDDEN_PATH.match, paths) if match}
    # Directories and programs only: a plain file is more likely an output, which must be writable.
    return sorted(path for path in hidden if os.access(path, os.X_OK))


def _last_words(control):
    logs = [control / "console", control / "qemu"]
    lines = [line for log in logs if log.exists()
             for line in log.read_text(errors="replace").splitlines()]
    return "".join(f"\n  {line}" for line in lines[-40:])


def _console(control):
    console = control / "console"
    return console.read_text(errors="replace") if console.exists() else ""


def emulator_spoiled_boot(control):
    """With a thread for each CPU, QEMU now and then runs a breakpoint that the kernel has already
    patched away, or hangs a boot without a word. Once the command has said something, it cannot be
    run again unnoticed."""
    console = _console(control)
    return (control / "console").exists() and not (control / "status").exists() and \
        not any((control / name).stat().st_size for name in ("stdout", "stderr")) and \
        (BOOTED not in console or STALE_BREAKPOINT in console)


def exit_status(control):
    try:
        return int((control / "status").read_text())
    except (FileNotFoundError, ValueError):
        event = EMULATOR_CRASH if STALE_BREAKPOINT in _console(control) else "the guest stopped"
        raise LabError(f"{event} before the command ended; its console and QEMU said:"
                       + _last_words(control)) from None
