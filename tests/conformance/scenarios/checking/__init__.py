"""Runs scenarios in guests, and holds numatrace's reports against what really happened."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[3] / "tools/lab"))
