"""Reads the subcommands and options out of --help, which is printed from the option tables."""

import re
import subprocess
from dataclasses import dataclass, field

OPTION = re.compile(r"^  (?:-(?P<letter>\w), | {4})--(?P<name>[\w-]+)"
                    r"(?:\[=(?P<optional>\S+)]| (?P<required>\S+))?(?P<help>.*(?:\n {24}.*)*)",
                    re.MULTILINE)
CHOICES = re.compile(r": use ([\w-]+(?:, [\w-]+)* or [\w-]+)$")


@dataclass
class Option:
    name: str
    letter: str
    value: str  # the name of its value, or None for a flag
    is_optional: bool
    help: str
    choices: list = field(default_factory=list)

    @property
    def spellings(self):
        return [f"-{self.letter}"] * bool(self.letter) + [f"--{self.name}"]

    @property
    def kind(self):
        """What a shell can offer for the value: choice, file, pid, user, cgroup or None."""
        if self.choices:
            return "choice"
        if "FILE" in (self.value or ""):
            return "file"
        return self.name if self.name in ("pid", "user", "cgroup") else None


@dataclass
class Subcommand:
    name: str
    summary: str
    usage: str
    paragraphs: list  # each is a text, or a title and its options

    @property
    def options(self):
        return [option for each in self.paragraphs if isinstance(each, tuple) for option in each[1]]

    @property
    def operand(self):
        """command, file, files or None."""
        if "COMMAND" in self.usage:
            return "command"
        if self.usage.endswith("FILE..."):
            return "files"
        return "file" if self.usage.endswith("FILE") else None


def _ask(numatrace, *arguments):
    return subprocess.run([numatrace, *arguments, "--help"], stdin=subprocess.DEVNULL,
                          capture_output=True, text=True)


def _read_option(numatrace, subcommand, match):
    option = Option(match["name"], match["letter"], match["optional"] or match["required"],
                    bool(match["optional"]), " ".join(match["help"].split()))
    if option.value and not option.kind:
        # The complaint about a bad value lists the good ones.
        listed = CHOICES.search(_ask(numatrace, subcommand, f"--{option.name}=?").stderr)
        option.choices = re.split(", | or ", listed[1]) if listed else []
    return option


def _read_subcommand(numatrace, name, summary):
    usage, *texts = _ask(numatrace, name).stdout.strip().split("\n\n")
    paragraphs = []
    for text in texts:
        options = [_read_option(numatrace, name, match) for match in OPTION.finditer(text)]
        title = "" if text.startswith(" ") else text.splitlines()[0]
        paragraphs.append((title, options) if options else text)
    return Subcommand(name, summary, usage.removeprefix(f"Usage: numatrace {name} "), paragraphs)


def read_subcommands(numatrace):
    listing = _ask(numatrace).stdout.split("Subcommands:\n")[1].split("\n\n")[0]
    return [_read_subcommand(numatrace, *line.split(None, 1)) for line in listing.splitlines()]
