"""numatrace rules, and the same warnings under --rules."""

from pathlib import Path

from command_line import CommandLineTest, numatrace

SUITES = Path(__file__).resolve().parents[1]
EVERY_KEY = SUITES / "rules/version-1.yaml"
LIST_AS_ONE = "rules:\n  - name: cache\n    match:\n      comm: pool, memcached\n    nodes: all\n"
WARNING = (":4: warning: comm 'pool, memcached' is one pattern, not a list; "
           "write comm: [pool, memcached]\n")


class Rules(CommandLineTest):
    def file(self, text, name="rules.yaml"):
        path = self.directory / name
        path.write_text(text)
        return path

    def test_says_what_each_rule_means(self):
        result = numatrace("rules", EVERY_KEY)
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        self.assertIn("""version-1.yaml: 3 rules, no warnings

Rule 'database', line 4
  matches    processes whose comm is "postgres*"
             and whose executable is "/usr/lib/postgresql/*/bin/postgres" or "pg_*"
             and whose cgroup is at or below "/system.slice/postgresql.service"
  covers     their shmem and hugetlb memory
  demands    pages on nodes 0-1
             under the mode interleave or weighted-interleave
             with each node within 10% of an even share
  tolerates  5% misplaced in each process
""", result.stdout)
        self.assertIn("  tolerates  1.5 GiB misplaced", result.stdout)
        self.assertIn("  demands    pages anywhere but on nodes 2-3\n", result.stdout)

    def test_a_warning_gives_1(self):
        path = self.file(LIST_AS_ONE)
        result = numatrace("rules", path, EVERY_KEY)
        self.assertEqual((result.returncode, result.stderr), (1, f"numatrace: {path}{WARNING}"))

    def test_an_error_gives_2_and_later_files_are_still_checked(self):
        broken = self.file("rules:\n  - {name: a, node: 0}\n", "broken.yaml")
        self.assert_refused(numatrace("rules", broken), "broken.yaml:2: unknown key 'node'")
        self.assert_refused(numatrace("rules"), "no rule file")
        result = numatrace("rules", broken, self.file(LIST_AS_ONE))
        self.assertEqual(result.returncode, 2)
        self.assertIn(WARNING, result.stderr)

    def test_this_machine_does_not_change_the_status(self):
        link = self.directory / "link"
        link.symlink_to(self.file("", "program"))
        result = numatrace("rules", self.file(
            f"rules: [{{name: a, nodes: 1000, match: {{executable: '{link}'}}}}]"))
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        self.assertRegex(result.stdout, r":1: remark: .*/link resolves to .*/program,")

    def test_text_stays_text(self):
        result = numatrace("rules", self.file(
            r'rules: [{name: "\e[2J", nodes: 0, match: {comm: "\e]0;x\a, b"}}]', "\x1b[1m.yaml"))
        self.assertEqual(result.returncode, 1)
        self.assertIn(r"Rule '\x1b[2J'", result.stdout)
        self.assertNotRegex(result.stdout + result.stderr, "[\x1b\a]")

    def test_other_subcommands_warn_and_keep_their_status(self):
        recording = SUITES / "production/samples/version-1.numatrace"
        path = self.file(LIST_AS_ONE)
        warned = numatrace("report", "--rules", path, recording)
        self.assertEqual(warned.stderr, f"numatrace: {path}{WARNING}")
        self.assertEqual(warned.returncode, 0)
        self.assertIn("unmatched", warned.stdout)
