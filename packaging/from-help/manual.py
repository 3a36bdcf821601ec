"""Puts a section for each subcommand in the place of @SUBCOMMANDS@ in the manual's source."""

import re
import sys


def _escape(text):
    return re.sub(r"^([-.#|\[\]:;])", r"\\\1", re.sub(r"([\\*_])", r"\\\1", text), flags=re.M)


def _option(option):
    heading = ", ".join(f"*{spelling}*" for spelling in option.spellings)
    if option.value:
        heading += f"[=_{option.value}_]" if option.is_optional else f" _{option.value}_"
    return f"{heading}\n\t{_escape(option.help)}"


def _blocks(subcommand):
    yield f"## {subcommand.name}"
    yield f"*numatrace {subcommand.name}*{_escape(' ' + subcommand.usage)}"
    for paragraph in subcommand.paragraphs:
        if isinstance(paragraph, tuple):
            title, options = paragraph
            yield from [title] * bool(title)
            yield from (_option(option) for option in options if option.name != "help")
        elif paragraph.startswith("Example"):
            title, examples = paragraph.split("\n", 1)
            yield from (title, f"```\n{examples}\n```")
        else:
            yield _escape(paragraph)


def lines(subcommands):
    sections = "\n\n".join(block for each in subcommands for block in _blocks(each))
    return sys.stdin.read().replace("@SUBCOMMANDS@", sections).splitlines()
