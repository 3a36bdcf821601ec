"""A program that writes before mbind shows up, with the right bytes, in every dashboard."""

import functools
import json
import os
import re
import shutil
import subprocess
import sys
import unittest

from browser import Browser
from grafana import PANELS, VARIABLES, interpolated
from labellings import CHART, EXPORTED, PLAIN
from prometheus import Prometheus
from support import BUILD, MIB, ROOT, WORKLOAD, promtool, tool, unavailable, values, wait_for

sys.path.append(str(ROOT / "tests/tools/lab"))

from machine.skipping import lacked_set_up  # noqa: E402

RESULTS = BUILD / "dashboard-results/lab"
CACHE = {"comm": "cache", "cgroup": "/cache.service"}
MISTAKE = {**CACHE, "cause": "touched-before-policy"}
# The guest's serve has no target and no recorder. queries_test.py covers their panels.
NOT_IN_THE_GUEST = re.compile("numatrace_target_state|numatrace_recording_active")
slow = unittest.skipUnless(os.environ.get("TEST_LONG"), "slow; 'make test-long' runs it")


@functools.cache
def run_guest():
    shutil.rmtree(RESULTS, ignore_errors=True)
    tool("tmux")
    return subprocess.run([ROOT / "tests/tools/lab/guest", "--share", RESULTS, "--",
                           ROOT / "tests/end_to_end/dashboards/guest-session", WORKLOAD, RESULTS],
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def result(name):
    guest = run_guest()
    if lacked_set_up(guest.returncode, guest.stdout):
        unavailable(guest.stdout.strip())
    if guest.returncode:
        raise AssertionError(f"status {guest.returncode}; see {RESULTS}\n{guest.stdout}")
    return (RESULTS / name).read_text()


class Guest(unittest.TestCase):
    def test_top(self):
        screen = result("top-processes.txt")
        self.assertRegex(screen, r"\A1 violation: 32.0 MiB of .*\nnode 0\[\|*!+ *\].* 32.0 MiB mis")
        self.assertRegex(screen, r"MISPLACEDv\n *\d+ +cache .* \*bind:2 .* 32M\n")
        self.assertRegex(result("top-finding.txt"),
                         r"(?s)touched-before-policy.*32.0 MiB on node 0.*bind_pool \(workload.c:")

    def test_top_says_what_fills_each_node(self):
        self.assertRegex(result("top-before.txt"), r"(?m)^node 3\[.* free .* cache .* anon$")
        self.assertRegex(result("top-processes.txt"), r"(?m)^node 0\[.* MiB free .* misplaced$")
        self.assertRegex(result("top-nodes.txt"),
                         r"(?s)now +node 0: [\d.]+ MiB free of .* cache, .* anonymous.*fullest")

    def test_page(self):
        page = result("report.html")
        browser = Browser(self.addCleanup)
        self.assertEqual(browser.show(page.encode()), [])
        self.assertEqual(browser.each(".origin b, #findings .tag")[:4],
                         ["lab", "unit cache.service", "unit web.service", "rule web-on-node-1"])
        self.assertRegex(browser.each(".finding")[0], r"(?s)touched-before-policy cache\[\d+\]"
                         r".*32.0 MiB on node 0.*bind_pool \(workload.c:\d+\).*MPOL_MF_MOVE")
        self.assertEqual(browser.each("#maps > .process:first-of-type .wrong"),
                         ["node 2\nnode 0\n32.0 MiB"])
        self.assertIn("8.0 MiB", browser.each(".matrix td", "e.textContent"))
        self.assertRegex("".join(browser.each(".process > summary", "e.textContent")),
                         r'<b>"\\x1b\[2J')

    def test_remote_memory_shows_everywhere(self):
        self.assertRegex(result("top-locality.txt"),
                         r"(?s)Locality: \d+% of memory use is remote; 1 finding.*thread-moved")
        self.assertRegex(result("top-locality-finding.txt"),
                         r"(?s)on node 0 is used from node 1.*use_once \(workers.c:")
        browser = Browser(self.addCleanup)
        browser.show(result("report.html").encode())
        self.assertRegex(browser.each(".remote")[0], r"(?s)thread-moved cases\[\d+\].*use_once")
        self.assertIn("pages on: node 0\nused from: node 1",
                      "".join(browser.each(".use .column", "e.title")))
        during = result("during.prom")
        share, = values(during, "numatrace_remote_use_ratio", comm="cases")
        self.assertGreater(share, 0.8)
        self.assertTrue(values(during, "numatrace_memory_samples_total", cpu_node="1",
                               memory_node="0", locality="remote"))
        self.assertEqual(values(result("after.prom"), "numatrace_locality_finding_bytes"), [])

    def test_json(self):
        finding = json.loads(result("report.json"))["findings"][0]
        self.assertEqual((finding["cause"], finding["bytes"]), (MISTAKE["cause"], 32 * MIB))

    def test_metrics(self):
        before, during = result("before.prom"), result("during.prom")
        promtool("check", "metrics", input=during)
        self.assertEqual(values(before, "numatrace_misplaced_bytes", verdict="violation"), [])
        for name, labels, expected in [
                ("misplaced_bytes", dict(verdict="violation", **MISTAKE), 32 * MIB),
                ("resident_bytes", dict(node="2", **CACHE), 24 * MIB),
                ("migrated_bytes_total", dict(reason="mbind", from_node="1", to_node="3"), 8 * MIB),
                ("policy_calls_total", dict(call="mbind", result="EINVAL"), 1),
                ("processes", dict(cgroup=r'/odd\"\\\\xff'), 1),
                ("lost_events_total", {}, 0), ("divergences_total", {}, 0)]:
            self.assertEqual(values(during, f"numatrace_{name}", **labels), [expected], name)
        self.assertGreaterEqual(sum(values(during, "numatrace_misplaced_bytes", cause="rule",
                                           rule="web-on-node-1")), 4 * MIB)

    def test_an_exit_clears_gauges_and_lowers_no_counter(self):
        during, after = (dict(re.findall(r"(?m)^(\w+_total\S*) (\S+)$", result(name)))
                         for name in ("during.prom", "after.prom"))
        self.assertIn("numatrace_events_total", during)
        for series, value in during.items():
            self.assertGreaterEqual(float(after[series]), float(value), series)
        self.assertEqual(values(result("after.prom"), "numatrace_misplaced_bytes", **CACHE), [])

    def test_only_metrics_and_health_beyond_loopback(self):
        self.assertEqual(result("serve.log"), "numatrace: serving http://127.0.0.1:9947/\n")
        self.assertIn("--expose-reports", result("open.log"))
        self.assertRegex(result("open.txt"),
                         r"\A/metrics \n/healthz \n/ .* 403 .*\n/report.json .* 403 .*\n\Z")


class Scraped(unittest.TestCase):
    labelling = PLAIN

    @classmethod
    def setUpClass(cls):
        cls.prometheus = prometheus = Prometheus(cls.addClassCleanup, result("before.prom"),
                                                 cls.labelling)
        wait_for(lambda: prometheus.query("numatrace_build_info"))
        prometheus.exporter.exposition = result("during.prom")
        wait_for(lambda: prometheus.query("rate(numatrace_migrated_bytes_total[5m])"))

    def query(self, expression):
        return self.prometheus.query(interpolated(
            expression, instance=self.prometheus.target["instance"], __rate_interval="1h"))

    def test_labels_are_those_that_the_tests_of_queries_assume(self):
        series, = self.query('numatrace_resident_bytes{comm="cache"} == 24 * 1024 * 1024')
        self.assertEqual(series["metric"], self.labelling.scraped(
            {"__name__": "numatrace_resident_bytes", "instance": "host-a", "node": "2", **CACHE}))

    def test_alert_fires(self):
        alert, = wait_for(lambda: [alert for alert in self.prometheus.ask("alerts")["alerts"]
                                   if MISTAKE.items() <= alert["labels"].items()])
        self.assertEqual((alert["labels"]["alertname"], alert["state"], float(alert["value"])),
                         ("NumaPolicyViolated", "firing", 32 * MIB))
        self.assertRegex(alert["annotations"]["summary"],
                         "^cache in cache.service on host-a has 32MiB outside")

    def test_every_panel_has_series_with_the_labels_of_its_legend(self):
        for name, panel in PANELS:
            for target in panel["targets"]:
                if NOT_IN_THE_GUEST.search(target["expr"]):
                    continue
                series = self.query(target["expr"])
                self.assertTrue(series, name)
                for label in re.findall(r"{{(\w+)}}", target.get("legendFormat", "")):
                    self.assertIn(label, series[0]["metric"], name)

    def test_headline_panels_have_the_right_bytes(self):
        total = sum(values(result("during.prom"), "numatrace_misplaced_bytes", verdict="violation"))
        shown = [float(self.query(panel["targets"][0]["expr"])[0]["value"][1])
                 for _, panel in PANELS if panel["title"] == "In violation"]
        self.assertEqual(shown, [total, total])

    def test_every_variable_has_values(self):
        for name, selector, label in VARIABLES:
            self.assertEqual(label in self.query(selector)[0]["metric"],
                             label != "node" or self.labelling.in_kubernetes, name)


@slow
class ScrapedByTheChart(Scraped):
    labelling = CHART


@slow
class ScrapedWithoutHonorLabels(Scraped):
    labelling = EXPORTED
