"""The tables of docs/semantics.md and the written cases name each other."""

import re
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent


class SemanticsPage(unittest.TestCase):
    def test_the_page_cites_exactly_the_cases_that_exist(self):
        page = (HERE.parents[2] / "docs/semantics.md").read_text()
        tables = re.findall(r"(?m)^\|.*\| Case \|\n\|.*\n((?:\|.*\n)+)", page)
        cited = {name for table in tables for row in table.splitlines()
                 for name in re.findall(r"`([a-z-]+)`", row.split("|")[-2])}
        written = [name for path in HERE.glob("cases/**/*.cases")
                   for name in re.findall(r"(?m)^case (\S+)", path.read_text())]
        self.assertTrue(written)
        self.assertEqual(sorted(cited), sorted(written))
