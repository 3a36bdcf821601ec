"""A guest with 64 CPUs on 8 nodes, and a thread on each CPU."""

import json
import os

from actors import BUILD, PAGE, ActorTest

CROWD = BUILD / "tests/production/crowd"
PAGES = 1024


class Crowd(ActorTest):
    def check(self, hooks):
        path = self.fresh_path()
        result = self.numatrace("run", "--hooks", hooks, "--json", path, "--", CROWD, PAGES)
        self.assertEqual(result.returncode, 0, result.stderr)
        report = json.loads(path.read_text())
        ranges = [*map(json.loads, result.stdout.splitlines())]
        self.assertEqual((os.cpu_count(), len(ranges)), (64, 65))
        self.assertEqual([told["bytes_by_node"] for told in ranges[:64]],
                         [{str(cpu // 8): PAGES * PAGE} for cpu in range(64)])
        for told in ranges:
            self.assert_placed(report, told["pid"], told["start"], told["size"],
                               told["bytes_by_node"])
        self.assertEqual((report["lost_events_by_kind"], report["divergences"], report["complete"]),
                         ({}, 0, True))
        self.assertEqual([each for each in report["findings"] if each["verdict"] != "notice"], [])

    def test_fentry(self):
        self.check("fentry")

    def test_tracepoint(self):
        self.check("tracepoint")
