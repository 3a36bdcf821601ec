"""numatrace explain, on described machines and on this one."""

import json
import os
import re
import unittest
from pathlib import Path

from command_line import NUMATRACE, CommandLineTest, call, numatrace

# Node 1 has no memory, node 4 no CPU, and there is no node 3.
HARDWARE = """\
available: 4 nodes (0-2,4)
node 0 cpus: 0 1
node 0 size: 1024 MB
node 0 free: 900 MB
node 1 cpus: 2 3
node 1 size: 0 MB
node 1 free: 0 MB
node 2 cpus: 4 5
node 2 size: 512 MB
node 2 free: 500 MB
node 4 cpus:
node 4 size: 512 MB
node 4 free: 500 MB
node distances:
node   0   1   2   4
  0:  10  30  40  15
  1:  30  10  15  40
  2:  40  15  10  25
  4:  15  40  25  10
"""


class Explain(CommandLineTest):
    def answer(self, arguments, topology="4", **settings):
        result = numatrace("explain", "--json", "--topology", topology, *arguments.split(),
                           **settings)
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        return json.loads(result.stdout)

    def orders(self, arguments, hardware=HARDWARE):
        answer = self.answer(arguments, "-", input=hardware)
        return {row["cpu_node"]: row["order"] for row in answer["placement"]}

    def errors(self, arguments):
        return [each["error"] for each in self.answer(arguments)["calls"]]

    def test_the_manuals_examples_are_real(self):
        page = Path("docs/explain.md").read_text()
        examples = re.findall(r"(?ms)^\$ numatrace (.*?)\n(.*?)^```", page)
        self.assertGreaterEqual(len(examples), 3)
        for arguments, output in examples:
            self.assertEqual(numatrace(*arguments.split()).stdout, output)

    def test_help_fits_a_terminal_and_every_option_is_in_the_manual(self):
        text = numatrace("explain", "--help").stdout
        self.assertLessEqual(max(map(len, text.splitlines())), 80)
        options = set(re.findall(r"(?m)^  (?:-\w, |    )(--[a-z-]+)", text)) - {"--help"}
        self.assertIn("--membind", options)
        for option in options:
            self.assertIn(option, Path("docs/explain.md").read_text())

    def test_spellings(self):
        for arguments, policy in [
            ("--membind=1-2", "bind:1-2"),
            ("-b -m !1", "bind=balancing:0,2-3"),
            ("--interleave all --cpuset 1,3", "interleave:1,3"),
            ("-w 0,2", "weighted-interleave:0,2"),
            ("--cpuset 2-3 -p +1", "preferred:3"),
            ("-P 1-2", "preferred-many:1-2"),
            ("-l", "local"),
            ("--mode default", "default"),
            ("--mode 2 --nodes 1", "bind:1"),
            ("--mode MPOL_PREFERRED_MANY|MPOL_F_STATIC_NODES --nodes 1", "preferred-many=static:1"),
            ("--relative -m 0 --cpuset 2-3", "bind=relative:2"),
            ("--relative -i all --cpuset 0,2", "interleave=relative:0,2"),
        ]:
            with self.subTest(arguments):
                self.assertEqual(self.answer(arguments)["policy"], policy)

    def test_refused_calls_are_answers(self):
        for arguments, errors in [
            ("--mode bind", ["EINVAL"]),
            ("--mode 9 --nodes 1", ["EINVAL"]),
            ("-m 7", ["EINVAL"]),
            ("-m 1 --static --relative", ["EINVAL"]),
            ("-w 1 --kernel 6.8.0-45-generic", ["EINVAL"]),
            ("-w 1 --kernel 6.9", [None]),
            ("-m 1 --flags move-all", ["EPERM"]),
            ("-m 1 --flags MPOL_MF_MOVE_ALL --cap-sys-nice", [None]),
            ("-m 1 --flags strict --resident 0", ["EIO"]),
            ("-m 1 --flags strict,move --resident 0", [None]),
            ("-i 1 --home-node 1", [None, "EOPNOTSUPP"]),
            ("-m 1 --home-node 4", [None, "EINVAL"]),
        ]:
            with self.subTest(arguments):
                self.assertEqual(self.errors(arguments), errors)

    def test_lost_nodes(self):
        answer = self.answer("-i 0-4 --maxnode 5 --cpuset 2,4", "-", input=HARDWARE)
        self.assertEqual(answer["effective_nodes"], [2])
        self.assertEqual(answer["truncated_nodes"], [4])
        self.assertEqual(answer["dropped_nodes"], [0, 1, 3])
        for note in "node 3, not online", "node 1, without memory", "node 0, outside the cpuset":
            self.assertIn(f"left out: {note}", answer["notes"])

    def test_distances_decide(self):
        self.assertEqual(self.orders("-m 2,4"), {0: [4, 2], 1: [2, 4], 2: [2, 4]})
        self.assertEqual(self.orders("-l --cpu 3"), {1: [2, 0, 4]})
        self.assertEqual(self.orders("-P 2 -N 0"), {0: [2, 0, 4]})
        self.assertEqual(self.orders("-p 4"), {None: [4, 0, 2]})
        self.assertEqual(self.orders("-m 0,2 --home-node 1"), {None: [2, 0]})

    def test_kinds_of_memory(self):
        self.assertEqual(self.orders("-m 2 --mbind --memory file -N 0"), {0: [0, 4, 2]})
        self.assertEqual(self.orders("-m 2 --memory file -N 0"), {0: [2]})
        homed = "-m 0,2 --home-node 2 -N 0 --kernel 6.1 --memory"
        self.assertEqual(self.orders(f"{homed} thp"), {0: [0, 2]})
        self.assertEqual(self.orders(f"{homed} hugetlb"), {None: [2, 0]})

    def test_a_new_cpuset(self):
        change = "-m 1 --cpuset 0-1 --new-cpuset 2-3"
        self.assertEqual(self.answer(change)["legal_nodes"], [3])
        self.assertEqual(self.answer(f"{change} --static")["policy"], "bind=static:2-3")
        self.assertEqual(self.answer(f"{change} --mbind --memory shmem")["policy"], "bind:1")

    def test_weights(self):
        rows = self.answer("-w 1-2 --weights 2=3,0=9")["placement"]
        self.assertEqual([(row["order"][0], row["pages"], row["of"]) for row in rows],
                         [(1, 1, 4), (2, 3, 4)])

    def test_1024_nodes(self):
        answer = self.answer("-i all", "1024")
        self.assertEqual((len(answer["placement"]), answer["placement_omitted"]), (32, 992))
        self.assertEqual(answer["placement"][0]["order"], list(range(1024)))

    def test_hardware_as_people_paste_it(self):
        expected = self.orders("-l")
        for text in ["\ufeff" + HARDWARE.replace("\n", "\r\n"), HARDWARE.rstrip(),
                     "$ numactl -H\n" + HARDWARE.replace("\n", " \n\n") + "$ \n",
                     "".join(f"\t{line}\n" for line in HARDWARE.splitlines())]:
            self.assertEqual(self.orders("-l", text), expected)

    def test_damaged_hardware(self):
        for text, pattern in [
            ("", "no node with memory"),
            (HARDWARE[:HARDWARE.index("node 4 cpus")], "incomplete"),
            (HARDWARE[:HARDWARE.index("  4:")], "incomplete"),
            (HARDWARE.replace("25  10", "25"), "line 19 .* is damaged"),
            (HARDWARE.replace("node 4 size", "node 4000 size"), "line 12 .* is damaged"),
            (HARDWARE + HARDWARE, "line 21 .* is damaged"),
        ]:
            with self.subTest(pattern):
                self.assert_refused(numatrace("explain", "-l", "--topology", "-", input=text),
                                    pattern)

    def test_json_file_comes_with_the_text(self):
        path = self.directory / "answer.json"
        result = numatrace("explain", "--topology", "2", "-m", "1", "--json", path)
        self.assertIn("policy   bind:1", result.stdout)
        self.assertEqual(json.loads(path.read_text())["policy"], "bind:1")

    def test_mistakes(self):
        for arguments, pattern in [
            ("", "no policy"),
            ("-m 1 -i 2", "one at a time"),
            ("-m 1 --nodes 2", "give them once"),
            ("-m 1-", "not a node list"),
            ("--mode bind,local", "use one of default"),
            ("--mode bnid", "use one of default"),
            ("-l --flags lazy", "strict, move or move-all"),
            ("-m 1 --maxnode -1", "whole number"),
            ("-l --memory stack", "anonymous, thp, hugetlb, shmem or file"),
            ("-l --cpuset 5", "have memory: 0-3"),
            ("-l --cpu 4", "no CPU 4"),
            ("-l --cpu 1 -N 1", "keep one"),
            ("-l --kernel 5.15", "from 6.1 on"),
            ("-l --weights 1=0", "from 1 to 255"),
            ("-l --weights 7=2", "no node 7"),
            ("-l --topology 0", "from 1 to 1024"),
            ("-l --topology 1025", "from 1 to 1024"),
            (f"-l --topology {self.directory}/absent", "cannot open"),
            (f"-l --topology {self.directory}", "cannot read"),
            ("-l --topology /dev/zero", "no node with memory"),
            ("-l memhog", "unexpected argument"),
        ]:
            with self.subTest(arguments):
                self.assert_refused(numatrace("explain", "--topology", "4", *arguments.split()),
                                    pattern)

    @unittest.skipUnless(Path("/sys/devices/system/node").exists(), "needs a kernel with NUMA")
    def test_this_machine_without_privilege(self):
        drop = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
        result = call(*drop, NUMATRACE, "explain", "--membind=all", "--json")
        mask = re.search(r"Mems_allowed:\s*(\S+)", Path("/proc/self/status").read_text()).group(1)
        self.assertEqual(sum(1 << node for node in json.loads(result.stdout)["effective_nodes"]),
                         int(mask.replace(",", ""), 16))
