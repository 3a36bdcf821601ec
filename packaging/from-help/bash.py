"""Completion for bash. It works without the bash-completion package, and better with it."""

OFFERS = {"file": "-f", "user": "-u", "pid": '-W "$(cd /proc && echo [0-9]*)"', None: "-W ''"}

HEAD = """# bash completion for numatrace; generated from its --help.

_numatrace_offer() {
    [[ $1 != -[fd] ]] || compopt -o filenames 2>/dev/null
    mapfile -t COMPREPLY < <(compgen "$@" -- "$word")
}

_numatrace_cgroups() {
    mapfile -t COMPREPLY < <(cd /sys/fs/cgroup && compgen -d -S / -- "$word")
    compopt -o nospace 2>/dev/null
}

# Completes the command that run traces, if the cursor is within it. $1 lists the options that
# take a value.
_numatrace_command() {
    local at
    for ((at = 2; at <= COMP_CWORD; at++)); do
        [[ ${COMP_WORDS[at - 1]} != -- ]] || break
        [[ ${COMP_WORDS[at]} == [-=]* || " = $1 " == *" ${COMP_WORDS[at - 1]} "* ]] || break
    done
    ((at <= COMP_CWORD)) || return 1
    if declare -F _command_offset >/dev/null; then
        _command_offset "$at"
    elif ((at == COMP_CWORD)); then
        _numatrace_offer -c
    else
        _numatrace_offer -f
    fi
}

_numatrace() {
    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
    # bash makes three words of --name=value.
    [[ $previous != = ]] || previous=${COMP_WORDS[COMP_CWORD - 2]}
    [[ $word != = ]] || word=
"""


def _offer(option):
    if option.kind == "cgroup":
        return "_numatrace_cgroups"
    words = f"-W '{' '.join(option.choices)}'" if option.choices else OFFERS[option.kind]
    return f"_numatrace_offer {words}"


def _case(subcommand):
    valued = [option for option in subcommand.options if option.value]
    yield f"    {subcommand.name})"
    if subcommand.operand == "command":
        spellings = " ".join(spelling for option in valued for spelling in option.spellings)
        yield f"        _numatrace_command '{spellings}' && return"
    yield "        case $previous,$word in"
    names = " ".join(f"--{option.name}" for option in subcommand.options)
    offer_names = f"_numatrace_offer -W '{names}'"
    yield f"        *,-*) {offer_names} ;;"
    for option in valued:
        yield f"        {'|'.join(f'{each},*' for each in option.spellings)}) {_offer(option)} ;;"
    takes_files = subcommand.operand in ("file", "files")
    yield f"        *) {'_numatrace_offer -f' if takes_files else offer_names} ;;"
    yield "        esac ;;"


def lines(subcommands):
    names = " ".join(each.name for each in subcommands)
    yield HEAD
    yield "    if ((COMP_CWORD == 1)); then"
    yield f"        _numatrace_offer -W '{names} --help --version'"
    yield "        return\n    fi\n    case ${COMP_WORDS[1]} in"
    for subcommand in subcommands:
        yield from _case(subcommand)
    yield "    esac\n}\n\ncomplete -F _numatrace numatrace"
