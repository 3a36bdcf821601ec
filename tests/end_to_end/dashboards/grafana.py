"""Reads the Grafana dashboards."""

import json
import re

from support import ROOT

DIRECTORY = ROOT / "dashboards/grafana"
DASHBOARDS = {path.stem: json.loads(path.read_text()) for path in sorted(DIRECTORY.glob("*.json"))}
PANELS = [(f"{name}: {panel['title']}", panel)
          for name, dashboard in DASHBOARDS.items() for panel in dashboard["panels"]]
VARIABLES = [(f"{name}: ${variable['name']}",
              *re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups())
             for name, dashboard in DASHBOARDS.items()
             for variable in dashboard["templating"]["list"][1:]]


def interpolated(expression, **chosen):
    """As Grafana sends it, with All for each variable that is not chosen."""
    values = {"job": ".*", "node": ".*", "comm": ".*", **chosen}
    return re.sub(r"\$([a-z_]+)", lambda use: values[use[1]], expression)
