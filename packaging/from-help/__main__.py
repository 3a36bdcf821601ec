"""Writes a completion script, or fills in the manual, from what the binary says of itself."""

import argparse
import sys

import bash
import fish
import manual
import zsh
from interface import read_subcommands

WRITERS = {"bash": bash, "zsh": zsh, "fish": fish, "manual": manual}

parser = argparse.ArgumentParser(prog="from-help", description=__doc__)
parser.add_argument("format", choices=WRITERS, help="manual reads its template on standard input")
parser.add_argument("numatrace", help="the binary")
arguments = parser.parse_args()
try:
    subcommands = read_subcommands(arguments.numatrace)
except OSError as error:
    sys.exit(f"from-help: {error}; give it a numatrace that runs on this machine")
print("\n".join(WRITERS[arguments.format].lines(subcommands)))
