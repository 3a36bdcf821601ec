"""promtool evaluates every alert, panel and variable under each labelling."""

import json
import re
import unittest
from pathlib import Path

import yaml

from grafana import PANELS, VARIABLES, interpolated
from labellings import LABELLINGS
from support import ROOT, promtool, temporary_directory

ALERTS = ROOT / "dashboards/prometheus/alerts.yml"
DESCRIPTIONS = {rule["alert"]: rule["annotations"]["description"]
                for rule in yaml.safe_load(ALERTS.read_text())["groups"][0]["rules"]}
ALERT_CASES = yaml.safe_load(Path(__file__).with_name("alerts.test.yml").read_text())["tests"]
FLEET = yaml.safe_load(Path(__file__).with_name("panels.test.yml").read_text())
STATES = {"numatrace_rule_state": ("passed", "failed", "unmatched", "unknown"),
          "numatrace_target_state": ("running", "empty", "absent")}


def labels_in(text):
    return dict(re.findall(r'(\w+)="([^"]*)"', text))


def written(labels):
    return "{" + ",".join(f'{name}="{value}"' for name, value in labels.items()) + "}"


def series_of(entry, labelling):
    name, labels = entry["series"].split("{")[0], labelling.scraped(labels_in(entry["series"]))
    if "states" not in entry:
        assert isinstance(entry["values"], str), f"YAML reads 0x9 as a number; quote it: {entry}"
        return [{"series": name + written(labels), "values": entry["values"]}]
    history = [state for state, times in re.findall(r"([a-z]+)\*?(\d*)", entry["states"])
               for _ in range(int(times or 1))]
    assert set(history) <= {"stale", *STATES[name]}, entry
    return [{"series": name + written({**labels, "state": state}),
             "values": " ".join(now if now == "stale" else str(int(now == state))
                                for now in history)}
            for state in STATES[name]]


def alert_check(check, labelling):
    def alert(labels, summary):
        return {"exp_labels": labelling.scraped(labels) if "instance" in labels else labels,
                "exp_annotations": {"summary": summary,
                                    "description": DESCRIPTIONS[check["alertname"]]}}

    return {**check, "exp_alerts": [alert(each["exp_labels"], each["summary"])
                                    for each in check["exp_alerts"]]}


def query_check(expression, samples, labelling, **chosen):
    def shown(labels):
        return {**labels, **labelling.host(labels["instance"])} if "instance" in labels else labels

    query = interpolated(expression, **labelling.host("host-a") | {"node": ".*"} | chosen,
                         __rate_interval="4m")
    # promtool compares floats exactly.
    return {"expr": f"round({query}, 0.01)", "eval_time": FLEET["eval_time"],
            "exp_samples": [{"labels": written(shown(labels_in(labels))), "value": value}
                            for labels, value in samples.items()]}


class Queries(unittest.TestCase):
    def evaluate(self, cases_under, rule_files=()):
        path = temporary_directory(self.addCleanup) / "test.yml"
        for labelling in LABELLINGS:
            cases = [{**case, "interval": "1m",
                      "input_series": [series for entry in case["input_series"]
                                       for series in series_of(entry, labelling)]}
                     for case in cases_under(labelling)]
            path.write_text(json.dumps({"rule_files": rule_files, "tests": cases}))
            with self.subTest(labelling.name):
                promtool("test", "rules", path)

    def evaluate_on_fleet(self, checks_under):
        self.evaluate(lambda labelling: [{"input_series": FLEET["input_series"],
                                          "promql_expr_test": checks_under(labelling)}])

    def test_alerts(self):
        self.evaluate(lambda labelling: [
            {"name": case["name"], "input_series": case["input_series"],
             "alert_rule_test": [alert_check(each, labelling) for each in case["alert_rule_test"]]}
            for case in ALERT_CASES if labelling.name in case.get("labellings", [labelling.name])],
            [str(ALERTS)])

    def test_every_alert_fires_and_rests_under_each_labelling(self):
        for labelling in LABELLINGS:
            self.assertEqual(
                {(check["alertname"], bool(check["exp_alerts"])) for case in ALERT_CASES
                 if labelling.name in case.get("labellings", [labelling.name])
                 for check in case["alert_rule_test"]},
                {(name, fires) for name in DESCRIPTIONS for fires in (True, False)})

    def test_panels(self):
        self.assertCountEqual(FLEET["panels"], [name for name, _ in PANELS])
        self.evaluate_on_fleet(lambda labelling: [
            query_check(target["expr"], samples, labelling) for name, panel in PANELS
            for target, samples in zip(panel["targets"], FLEET["panels"][name], strict=True)])

    def test_variables(self):
        def checks_under(labelling):
            targets = [labelling.target(host) for host in ("host-a", "host-b")]
            # With a node chosen, where there are any, only its exporter is left.
            node = targets[1].get("node", ".*")
            expected = {
                "fleet: $job": {targets[0]["job"]},
                "host: $node": {each["node"] for each in targets if "node" in each},
                "host: $instance": {each["instance"] for each in targets
                                    if each.get("node", node) == node},
                "host: $comm": {"db", "web"}}
            # `unless` drops the series that lack the label, as label_values does.
            return [query_check(f'group by (choice) (label_replace({selector}, "choice", "$1", '
                                f'"{label}", "(.+)")) unless on (choice) vector(1)',
                                {written({"choice": value}): 1 for value in expected[name]},
                                labelling, node=node) for name, selector, label in VARIABLES]

        self.evaluate_on_fleet(checks_under)
