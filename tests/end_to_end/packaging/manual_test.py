"""The manual and the completions know every option of the source's tables."""

import re
import subprocess

from shipping import BUILD, CHECKOUT, HERE, ShippingTest

SOURCES = "".join(path.read_text().replace("\\\n", "")
                  for path in (CHECKOUT / "src/cli").glob("*.c"))
OPTIONS = set(re.findall(r"""\{\s*"([a-z-]+)",\s+(?:'\w',\s+)?\.(?:value_name|set|help)\b""",
                         SOURCES))
SUBCOMMANDS = re.findall(r'\{"(\w+)", \w+_main,', SOURCES)


class Manual(ShippingTest):
    def test_names_every_option_and_subcommand(self):
        result = subprocess.run(["groff", "-man", "-Tascii", "-P-cbou", "-rLL=500n", "-ww",
                                 BUILD / "numatrace.1"], capture_output=True, text=True)
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        self.assertLessEqual({"pid", "fail-on", "listen", "maxnode"}, OPTIONS)
        headings = re.findall(r"(?m)^ {7}(?:-\w, )?--([\w-]+)", result.stdout)
        self.assertEqual(OPTIONS - set(headings), set())
        self.assertEqual(re.findall(r"(?m)^   (\w+)$", result.stdout), SUBCOMMANDS)

    def test_each_help_has_examples(self):
        self.assertIn("run", SUBCOMMANDS)
        for name in SUBCOMMANDS:
            self.assertRegex(self.output_of(BUILD / "numatrace", name, "--help"),
                             rf"\nExamples:\n  (sudo )?numatrace {name}\b")


class Completion:
    """Each shell's class says how to ask it for the words that it offers at the end of a line."""

    def test_subcommands(self):
        self.assertLessEqual(set(SUBCOMMANDS), self.offers("numatrace "))

    def test_every_option(self):
        offered = {word for name in SUBCOMMANDS for word in self.offers(f"numatrace {name} --")}
        self.assertEqual(offered, {f"--{name}" for name in OPTIONS})

    def test_only_the_options_of_the_subcommand(self):
        self.assertEqual(self.offers("numatrace doctor --"), {"--json", "--help"})

    def test_choices(self):
        self.assertEqual(self.offers("numatrace run --fail-on "),
                         {"violation", "fallback", "notice"})

    def test_files(self):
        (self.directory / "night.numatrace").touch()
        for line in ("numatrace report ni", "numatrace check --rules ni", "numatrace rules ni",
                     "numatrace rules first.yaml ni"):
            self.assertEqual(self.offers(line), {"night.numatrace"})

    def test_the_command_to_run(self):
        self.assertIn("numactl", self.offers("numatrace run --hooks auto -- numac"))


class Bash(Completion, ShippingTest):
    def offers(self, line):
        script = """source "$1"; shift; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
                    _numatrace; echo "${COMPREPLY[@]}" """
        return set(self.output_of("bash", "-c", script, "bash", BUILD / "numatrace.bash",
                                  *line.split(" ")).split())


class Fish(Completion, ShippingTest):
    def offers(self, line):
        output = self.output_of("env", f"HOME={self.directory}", "fish", "--no-config", "-c",
                                "source $argv[1]; complete -C $argv[2]", BUILD / "numatrace.fish",
                                line)
        return {row.split("\t")[0] for row in output.splitlines()}


class Zsh(Completion, ShippingTest):
    def offers(self, line):
        return set(self.output_of(HERE / "zsh-offers", BUILD / "numatrace.zsh", line).split())
