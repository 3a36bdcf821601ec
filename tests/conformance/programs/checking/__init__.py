"""Runs real programs in the lab and checks their reports. See docs/real-programs.md."""

import sys
from pathlib import Path

SUITE = Path(__file__).resolve().parents[1]
sys.path.append(str(SUITE.parents[1] / "tools/lab"))
