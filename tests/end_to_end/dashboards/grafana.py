"""Reads the Grafana dashboards."""

import json

from support import ROOT

DIRECTORY = ROOT / "dashboards/grafana"
DASHBOARDS = {path.stem: json.loads(path.read_text()) for path in sorted(DIRECTORY.glob("*.json"))}
PANELS = [(f"{name}: {panel['title']}", panel)
          for name, dashboard in DASHBOARDS.items() for panel in dashboard["panels"]]
