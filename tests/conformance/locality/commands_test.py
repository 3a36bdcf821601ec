"""Locality through each command, its limits and exit statuses, and where it cannot sample."""

import json
import os
import sys
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parents[1] / "tools/lab"))

from machine import BUILD  # noqa: E402
from machine.guest import Guest  # noqa: E402
from machine.skipping import needing_lab  # noqa: E402

HOSTILE = "<img id=x>\x1b[2J"

PRELUDE = r"""
cd "$1"
PATH=$BUILD/tests/locality:$PATH
echo 0 >/proc/sys/kernel/numa_balancing
step() {
    name=$1
    shift
    "$@" 3>"$name.json" >"$name.txt" 2>&1
    echo $? >"$name.status"
}
run() {
    name=$1
    shift
    step "$name" numatrace run --hooks tracepoint --json "$name.json" "$@"
}
"""

COMMANDS = r"""
echo 'rules: [{name: near, match: {comm: cases}, max-remote: 20%}]' >rules.yaml
run above --max-remote 20% -o above.trace -- cases serial_init
run within --max-remote 20% --rules rules.yaml --fail-on notice -- cases serial_init fix
run few --max-remote 20% --sample-rate 5 -- cases thread_moved
run off --sample-rate 0 -- cases thread_moved
step replayed numatrace report --json replayed.json --max-remote 20% above.trace
step no-limit numatrace report --json no-limit.json --fail-on notice above.trace
step rule numatrace report --json rule.json --rules rules.yaml --fail-on violation above.trace

cp "$(command -v cases)" "/tmp/$HOSTILE"
run hostile --html hostile.html -- "/tmp/$HOSTILE" thread_moved

as_nobody="setpriv --reuid=65534 --regid=65534 --clear-groups"
cp "$(command -v cases)" "$(command -v numatrace)" /tmp
HOLD=600 READY=/tmp/ready $as_nobody /tmp/cases thread_moved &
until [ -e /tmp/ready ]; do sleep 0.1; done
step attached numatrace trace --hooks tracepoint --json attached.json --duration 2s -p $!
audit() { $as_nobody /tmp/numatrace check --json - -p "$@" >&3; }
step audit audit $! --max-remote 20%
kill $!
"""

WITHOUT_TIMERS = r"""
interrupts() { awk '$1 == "LOC:" { print $3 }' /proc/interrupts; }
run spared -- cases thread_moved
run asked --sample-isolated -- cases thread_moved
for option in "" --sample-isolated; do
    before=$(interrupts)
    run idle --sample-rate 2000 $option -- sleep 1
    echo $(($(interrupts) - before))
done >interrupts

# Debian's own level, at which its 6.1 wants CAP_SYS_ADMIN for any timer.
echo 3 >/proc/sys/kernel/perf_event_paranoid
HOLD=600 READY=/tmp/ready cases thread_moved &
until [ -e /tmp/ready ]; do sleep 0.1; done
step refused setpriv --bounding-set=-sys_admin \
    numatrace trace --hooks tracepoint --json refused.json --duration 2s --sample-isolated -p $!
kill $!
"""


class InOneGuest(unittest.TestCase):
    @classmethod
    def boot(cls, script, **settings):
        cls.out = BUILD / "locality-results" / cls.__name__
        cls.out.mkdir(parents=True, exist_ok=True)
        for stale in cls.out.iterdir():
            stale.unlink()
        with needing_lab(), open(cls.out / "guest.log", "wb") as log:
            Guest("6.1", shares=[cls.out], environment=[f"HOSTILE={HOSTILE}"], **settings).run(
                ["sh", "-c", PRELUDE + script, "sh", cls.out], log, log)

    def locality(self, name, status, *causes):
        self.text = (self.out / f"{name}.txt").read_text()
        self.assertEqual(int((self.out / f"{name}.status").read_text()), status, self.text)
        self.report = json.loads((self.out / f"{name}.json").read_text())
        locality = self.report["locality"]
        self.assertEqual(tuple(each["cause"] for each in locality["findings"]), causes, self.text)
        return locality

    def assert_mostly_remote(self, locality, method):
        self.assertEqual(locality["method"], method)
        self.assertGreater(locality["remote_share"], 0.9, self.text)


class Commands(InOneGuest):
    TOUCHED = "touched-by-another-thread"

    @classmethod
    def setUpClass(cls):
        cls.boot(COMMANDS)

    def test_a_limit_decides_the_status(self):
        for name, status, outcome, *causes in [("above", 1, "failed", self.TOUCHED),
                                               ("within", 0, "passed"), ("few", 3, "unknown")]:
            self.assertEqual(self.locality(name, status, *causes)["max_remote"]["outcome"], outcome)

    def test_a_rule_does_too(self):
        for name, status, outcome, *causes in [("rule", 1, "failed", self.TOUCHED),
                                               ("within", 0, "passed")]:
            self.locality(name, status, *causes)
            self.assertEqual([rule["outcome"] for rule in self.report["rules"]], [outcome])

    def test_a_finding_alone_does_not(self):
        self.locality("no-limit", 0, self.TOUCHED)
        self.assertTrue(self.report["complete"])

    def test_a_replay_agrees(self):
        self.assertEqual(self.locality("replayed", 1, self.TOUCHED),
                         self.locality("above", 1, self.TOUCHED))

    def test_rate_0_is_off(self):
        locality = self.locality("off", 0)
        self.assertEqual((locality["samples"], locality["remote_share"]), (0, None))

    def test_a_hostile_name_stays_text(self):
        finding, = self.locality("hostile", 0, "thread-moved")["findings"]
        self.assertIn("<img id=x>", finding["used_at"]["module"])
        page = (self.out / "hostile.html").read_text()
        self.assertIn("&#60;img id=x&#62;\\x1b", page)
        self.assertNotIn("<img", page)
        self.assertNotIn("\x1b", self.text + page)

    def test_attaching_finds_it_without_having_seen_the_touch(self):
        locality = self.locality("attached", 0, "thread-moved")
        self.assert_mostly_remote(locality, "samples")
        self.assertIsNone(locality["findings"][0]["first_touch"])
        pid = locality["findings"][0]["pid"]
        self.assertIn(f"migratepages {pid} 0 1",
                      [each["command"] for each in locality["alternatives"]])

    def test_check_gives_the_weaker_answer_without_privilege(self):
        self.assert_mostly_remote(self.locality("audit", 1), "threads")


@unittest.skipUnless(os.environ.get("TEST_LONG"), "slow; 'make test-long' runs it")
class WithoutTimers(InOneGuest):
    @classmethod
    def setUpClass(cls):
        cls.boot(WITHOUT_TIMERS, append=["isolcpus=1"])

    def test_an_isolated_cpu_is_a_gap_unless_it_is_asked_for(self):
        self.assertNotIn("1", self.locality("spared", 0)["ran_on"])
        self.assertIn("memory use on isolated CPUs (1)", self.text)
        self.assert_mostly_remote(self.locality("asked", 0, "thread-moved"), "samples")
        self.assertNotIn("isolated CPU", self.text)

    def test_an_isolated_cpu_is_not_interrupted(self):
        spared, asked = map(int, (self.out / "interrupts").read_text().split())
        self.assertLess(spared, asked / 5)

    def test_a_refused_timer_is_a_gap_and_the_trace_goes_on(self):
        self.assert_mostly_remote(self.locality("refused", 0), "threads")
        self.assertRegex(self.text, r"refused a timer \(Permission denied\); .*perf_event_paranoid")
        self.assertTrue(self.report["complete"])
