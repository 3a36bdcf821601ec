"""The files of dashboards/. Grafana is not in Debian, so its files are checked and not rendered."""

import itertools
import re
import unittest

import yaml

from grafana import DASHBOARDS, DIRECTORY, PANELS
from support import ROOT, promtool, sample

ALERTS = ROOT / "dashboards/prometheus/alerts.yml"
GRID_COLUMNS = 24


def unit_of(expression):
    metric = re.search(r"(numatrace|process)_\w+", expression)[0]
    if expression.startswith("count("):
        return "short"
    if metric.endswith(("_ratio", "_complete")) or " / " in expression:
        return "percentunit"
    if "rate(" not in expression:
        return "bytes" if metric.endswith("_bytes") else "short"
    if metric.endswith("_seconds_total"):
        return "percentunit"
    return "binBps" if metric.endswith("_bytes_total") else "ops"


def unit_shown(panel, target):
    """A column of a table may have a unit of its own."""
    renamed = {old: new for step in panel.get("transformations", [])
               for old, new in step["options"].get("renameByName", {}).items()}
    for override in panel["fieldConfig"]["overrides"]:
        if override["matcher"]["options"] == renamed.get(f"Value #{target['refId']}"):
            return {each["id"]: each["value"] for each in override["properties"]}["unit"]
    return panel["fieldConfig"]["defaults"]["unit"]


def cells_of(place):
    return itertools.product(range(place["x"], place["x"] + place["w"]),
                             range(place["y"], place["y"] + place["h"]))


class Prometheus(unittest.TestCase):
    def test_example_configuration(self):
        promtool("check", "config", ALERTS.with_name("prometheus.yml"))

    def test_manual_lists_every_metric(self):
        manual = (ROOT / "docs/metrics.md").read_text()
        metrics = re.findall(r"# TYPE (\w+)", sample("metrics", "small").decode())
        self.assertIn("numatrace_misplaced_bytes", metrics)
        for name in metrics:
            self.assertIn(f"`{name}`", manual)

    def test_manual_lists_every_alert(self):
        self.assertCountEqual(
            re.findall(r"(?m)^\| `(Numa\w+)` \|", (ROOT / "docs/alerts.md").read_text()),
            re.findall(r"- alert: (\w+)", ALERTS.read_text()))

    def test_alerts_and_dashboards_name_only_exported_metrics(self):
        sources = "".join(path.read_text() for path in (ROOT / "src/output/metrics").glob("*.c"))
        named = set(re.findall(r"numatrace_\w+", ALERTS.read_text() + str(DASHBOARDS)))
        self.assertIn("numatrace_misplaced_bytes", named)
        self.assertEqual(named - set(re.findall(r'"(numatrace_\w+)"', sources)), set())


class Grafana(unittest.TestCase):
    def test_dashboards(self):
        self.assertEqual([dashboard["uid"] for dashboard in DASHBOARDS.values()],
                         ["numatrace-fleet", "numatrace-host"])
        for dashboard in DASHBOARDS.values():
            variables, panels = dashboard["templating"]["list"], dashboard["panels"]
            self.assertEqual([variables[0][key] for key in ("name", "type", "query")],
                             ["datasource", "datasource", "prometheus"])
            self.assertEqual(set(re.findall(r"\${?([a-z]\w*)", str([panels, variables]))),
                             {variable["name"] for variable in variables})
            self.assertEqual(len({panel["id"] for panel in panels}), len(panels))
            cells = [cell for panel in panels for cell in cells_of(panel["gridPos"])]
            self.assertEqual(len(cells), len(set(cells)), "panels overlap")
            self.assertLess(max(x for x, _ in cells), GRID_COLUMNS)

    def test_panels(self):
        for name, panel in PANELS:
            with self.subTest(name):
                self.assertIn(panel["type"], ("stat", "table", "timeseries"))
                self.assertEqual(panel["datasource"]["uid"], "${datasource}")
                self.assertTrue(panel["description"] and panel["targets"])
                for target in panel["targets"]:
                    expression = target["expr"]
                    self.assertEqual(unit_shown(panel, target), unit_of(expression))
                    self.assertEqual("instant" in target, panel["type"] != "timeseries")
                    self.assertEqual("_total" in expression,
                                     bool(re.search(r"(rate|increase)\(", expression)))

    def test_provisioning(self):
        boards, sources = (yaml.safe_load((DIRECTORY / "provisioning" / kind / "numatrace.yaml")
                                          .read_text()) for kind in ("dashboards", "datasources"))
        self.assertEqual((boards["apiVersion"], sources["apiVersion"]), (1, 1))
        self.assertEqual(sources["datasources"][0]["type"], "prometheus")
        self.assertIn(boards["providers"][0]["options"]["path"],
                      (ROOT / "docs/dashboards.md").read_text())
