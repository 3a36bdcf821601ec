"""Completion for zsh."""

import re
from shlex import quote

ACTIONS = {"file": "_files", "pid": "_pids", "user": "_users",
           "cgroup": "_files -/ -W /sys/fs/cgroup", None: " "}
OPERANDS = {"command": "(-)*::command:_normal", "file": ":file:_files", "files": "*:file:_files"}


def _specifications(option):
    described = "[" + re.sub(r"([\[\]:\\])", r"\\\1", option.help) + "]"
    action = f"({' '.join(option.choices)})" if option.choices else ACTIONS[option.kind]
    for spelling in option.spellings:
        if not option.value:
            yield spelling + described
        else:
            joint = "=-" if option.is_optional else "=" if spelling.startswith("--") else "+"
            yield f"{spelling}{joint}{described}:{option.value}:{action}"


def lines(subcommands):
    yield "#compdef numatrace\n# Generated from numatrace's --help.\n\nlocal -a subcommands=("
    yield from (f"    {quote(f'{each.name}:{each.summary}')}" for each in subcommands)
    yield ")\n\nif ((CURRENT == 2)); then\n    _describe subcommand subcommands"
    yield "    [[ $PREFIX != -* ]] || compadd -- --help --version\n    return\nfi"
    yield "shift words\n((CURRENT--))\ncase $words[1] in"
    for each in subcommands:
        specifications = [text for option in each.options for text in _specifications(option)]
        specifications += [OPERANDS[each.operand]] if each.operand else []
        yield f"{each.name})\n    _arguments -S \\"
        yield " \\\n".join(f"        {quote(text)}" for text in specifications) + " ;;"
    yield "esac"
