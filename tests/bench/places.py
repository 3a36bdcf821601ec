"""Where the benchmarks find their programs."""

import os
from pathlib import Path

HERE = Path(__file__).resolve().parent
BUILD = Path(os.environ.get("BUILD", HERE.parents[1] / "build"))
NUMATRACE = BUILD / "numatrace"
WORK = BUILD / "tests/bench/work"
BUSY = BUILD / "tests/bench/busy"
SYNTHETIC = BUILD / "tests/bench/synthetic"
FEED = BUILD / "tests/bench/feed"
STOPWATCH = BUILD / "tests/bench/stopwatch"
LONG_RANGES = BUILD / "tests/production/long_ranges"
MIB = 1 << 20
