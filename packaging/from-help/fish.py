"""Completion for fish."""

from shlex import join

VALUES = {"file": ["-r", "-F"], "pid": ["-x", "-a", "(__fish_complete_pids)"],
          "user": ["-x", "-a", "(__fish_complete_users)"],
          "cgroup": ["-x", "-a", "(find /sys/fs/cgroup -mindepth 1 -type d -printf '%P\\n')"],
          None: ["-x"]}

HEAD = """# fish completion for numatrace; generated from its --help.

function __numatrace_is
    set -l words (commandline -opc)
    test "$words[2]" = "$argv[1]"
end

# Completes what follows -- as a command line of its own.
function __numatrace_command
    set -l words (commandline -opc)
    set -l dashes (contains -i -- -- $words); or return
    set -e words[1..$dashes]
    set words (string escape -- $words) (commandline -ct)
    complete -C "$words"
end

complete -c numatrace -f
complete -c numatrace -n '__numatrace_is ""' -s h -l help -d 'show the help'
complete -c numatrace -n '__numatrace_is ""' -s V -l version -d 'show the version'"""


def _complete(condition, *arguments):
    return join(["complete", "-c", "numatrace", "-n", condition, *arguments])


def _arguments(option):
    yield from ["-s", option.letter] if option.letter else []
    yield from ["-l", option.name, "-d", option.help]
    if option.choices:
        yield from ["-x", "-a", " ".join(option.choices)]
    elif option.value and not option.is_optional:
        yield from VALUES[option.kind]


def lines(subcommands):
    yield HEAD
    for each in subcommands:
        chosen = f"__numatrace_is {each.name}"
        yield "\n" + _complete('__numatrace_is ""', "-a", each.name, "-d", each.summary)
        if each.operand in ("file", "files"):
            yield _complete(chosen, "-F")
        if each.operand == "command":
            yield _complete(chosen, "-a", "(__numatrace_command)")
            chosen += "; and not contains -- -- (commandline -opc)"
        yield from (_complete(chosen, *_arguments(option)) for option in each.options)
