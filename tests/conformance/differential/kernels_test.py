"""The engine against real kernels: the written cases and a fixed set of random sequences."""

import json
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from guests import AGREEMENT, DIFFERENTIAL, HERE, NUMATRACE, ONE_KERNEL, SERIES, run_in_guest

CASES = HERE / "cases"
SWAP_ON = ("modprobe zram && echo 64M >/sys/block/zram0/disksize && mkswap -q /dev/zram0 && "
           "swapon /dev/zram0")
# One row for each node with a CPU.
EXPLAIN_EVERY_ORDER = f"{NUMATRACE} explain --localalloc --json"


def medium_page_steps(kernel, cases):
    has_them = kernel != "6.1" and not kernel.endswith("-rt")
    return [f"{DIFFERENTIAL} {cases}/medium.cases"] if has_them else []


class Comparison(unittest.TestCase):
    def assert_agreement(self, status, output, runs):
        self.assertEqual(status, 0, output)
        self.assertEqual(len(AGREEMENT.findall(output)), runs, output)
        for operations, pages, _ in AGREEMENT.findall(output):
            self.assertGreater(min(int(operations), int(pages)), 0, output)
        self.assertNotIn("skipped", output)
        print("".join(f"# {line}\n" for line in output.splitlines()
                      if AGREEMENT.search(line) or line.startswith("not tested")), end="")


class Native(Comparison):
    def setUp(self):
        online = Path("/sys/devices/system/node/online")
        if not online.exists() or online.read_text().strip() != "0":
            self.skipTest("needs a NUMA kernel with one node, where nothing else moves pages")

    def differential(self, *arguments):
        result = subprocess.run([DIFFERENTIAL, *arguments], stdout=subprocess.PIPE,
                                stderr=subprocess.STDOUT, text=True, check=False)
        if "this machine refuses" in result.stdout:
            self.skipTest(result.stdout.strip())
        return result.returncode, result.stdout

    def test_random_sequences(self):
        count = 1_000_000 if os.environ.get("TEST_LONG") else 30_000
        self.assert_agreement(*self.differential("--operations", str(count)), runs=1)

    def test_a_wrong_written_answer_fails(self):
        with tempfile.NamedTemporaryFile("w") as cases:
            cases.write("case wrong\n    mmap\n    write => 5\n")
            cases.flush()
            status, output = self.differential(cases.name)
        self.assertIn("case wrong: kernel and engine answer '0', not '5'", output)
        self.assertEqual(status, 1)


class InLab:
    kernel = None

    def compare(self, topology, operations, last_steps=()):
        if topology != "four" and not os.environ.get("TEST_LONG"):
            self.skipTest("slow; 'make test-long' runs it")
        steps = [f"{DIFFERENTIAL} {CASES / topology}/*.cases",
                 f"{DIFFERENTIAL} --operations {operations}", *last_steps]
        script = " && ".join(["dmesg | grep 'Fallback order'", EXPLAIN_EVERY_ORDER, *steps])
        status, output = run_in_guest(self.kernel, topology, script)
        self.assert_agreement(status, output, runs=len(steps))
        self.assert_fallback_orders_as_logged(output)
        return output

    def assert_fallback_orders_as_logged(self, output):
        answer, _ = json.JSONDecoder().raw_decode(output, output.index("{"))
        logged = dict(re.findall(r"Fallback order for Node (\d+): ([\d ]+)", output))
        self.assertEqual(len(answer["placement"]), 2)
        for row in answer["placement"]:
            # 6.1 also lists a node without memory as the first of its own order.
            order = [int(node) for node in logged[str(row["cpu_node"])].split()]
            self.assertEqual(row["order"], [n for n in order if n in answer["legal_nodes"]])

    def test_four_nodes(self):
        misinformed = (f"! {DIFFERENTIAL} --wrong-dialect --operations 1000 >/tmp/found && "
                       "cat /tmp/found && grep -v ^seeds /tmp/found >/tmp/shortened && "
                       f"! {DIFFERENTIAL} --wrong-dialect /tmp/shortened && "
                       f"{DIFFERENTIAL} /tmp/shortened >/dev/null")
        output = self.compare("four", 4000, [
            *medium_page_steps(self.kernel, CASES),
            f"{misinformed} && {SWAP_ON} && {DIFFERENTIAL} {CASES}/swap.cases"])
        shortened = re.search(r"(?m)^# seed \d+, .*\ncase .*\n((?:    .*\n)+)# shortened", output)
        self.assertLessEqual(shortened.group(1).count("\n"), 12, output)

    def test_unequal_distances(self):
        self.compare("distances", 1500)

    def test_node_without_memory(self):
        self.compare("memoryless", 1500)

    def test_72_nodes(self):
        self.compare("many", 1500)


class Linux61(InLab, Comparison):
    kernel = "6.1"


class Linux612(InLab, Comparison):
    kernel = "6.12"


@unittest.skipUnless(ONE_KERNEL, "'make test-kernels' runs it")
class OneKernel(Comparison):
    def compare(self, topology, operations, more_cases=()):
        """A bare guest sees only a share, so the cases are copied to one."""
        with tempfile.TemporaryDirectory() as copy:
            shutil.copytree(CASES, copy, dirs_exist_ok=True)
            steps = [f"{DIFFERENTIAL} {copy}/{topology}/*.cases",
                     f"{DIFFERENTIAL} --operations {operations}",
                     *(medium_page_steps(ONE_KERNEL, copy) if topology == "four" else []),
                     *more_cases]
            status, output = run_in_guest(ONE_KERNEL, topology, " && ".join(steps), shares=[copy])
        # Real-time kernels have no transparent huge pages.
        if ONE_KERNEL.endswith("-rt"):
            output = re.sub(r"(?m)^skipped .*: no pages of order.*\n", "", output)
        self.assert_agreement(status, output, runs=len(steps))

    def test_four_nodes(self):
        swap = [f"{SWAP_ON} && {DIFFERENTIAL} {CASES}/swap.cases"]
        self.compare("four", 12000, swap if SERIES[ONE_KERNEL].has_modules else [])

    def test_unequal_distances(self):
        self.compare("distances", 2000)

    def test_node_without_memory(self):
        self.compare("memoryless", 2000)

    def test_72_nodes(self):
        self.compare("many", 2000)

    def test_explain_knows_the_kernel_by_its_version(self):
        questions = ["-m 1,3 --balancing --cpuset 0-2 --new-cpuset 1-3", "-P 1 --balancing",
                     "-w 1,2", "-m 0,2 --home-node 2 -N 0 --memory thp"]
        script = " && ".join(
            f'[ "$({NUMATRACE} explain {question} --json)" = '
            f'"$({NUMATRACE} explain {question} --json --kernel "$(uname -r)")" ]'
            for question in questions)
        status, output = run_in_guest(ONE_KERNEL, "four", f"set -x; {script}")
        self.assertEqual(status, 0, output)
