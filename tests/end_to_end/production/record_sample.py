"""Runs in the lab: makes the sample recordings of this format version, and their findings."""

import json
import os
import shutil
import struct
import sys
from pathlib import Path

from actors import BIND, INTERLEAVE, MIB, NUMATRACE, PUPPET, Puppet, Tracer, mask

VERSION_OFFSET = 16


def main(samples):
    os.environ["NUMATRACE_HOST_NAME"] = "lab"
    recording = Path("/tmp/sample.numatrace")
    puppet = Puppet([shutil.copy(PUPPET, "/tmp")])
    puppet.write_then_bind(MIB, 3)
    tracer = Tracer([NUMATRACE, "trace", "-p", str(puppet.pid), "-o", recording], Path("/tmp/live"))
    rotating = Tracer([NUMATRACE, "trace", "-p", str(puppet.pid), "-o", "/tmp/series",
                       "--rotate-size", "16K"], Path("/tmp/rotating"))
    tracer.attached()
    rotating.attached()
    puppet.write_then_bind(4 * MIB, 2)
    start = puppet.bind_then_write(MIB, INTERLEAVE, mask(1, 2))
    puppet.do("move", start, MIB // 4, INTERLEAVE, mask(0, 3))
    puppet.do("touch", puppet.do("map", MIB // 4, 1), MIB // 4)
    puppet.do("churn-processes", 1)
    remote = puppet.bind_then_write(16 * MIB, BIND, mask(1))
    for _ in range(10):
        puppet.do("touch", remote, 16 * MIB, 4)
    _, report = tracer.interrupt()
    puppet.do("churn-mappings", 1000)
    _, rotated_report = rotating.interrupt()
    puppet.close()
    version, = struct.unpack_from("=I", recording.read_bytes(), VERSION_OFFSET)
    stem = samples / f"version-{version}"
    stem.with_suffix(".numatrace").write_bytes(recording.read_bytes())
    locality = {name: report["locality"][name] for name in ("samples", "matrix", "findings")}
    resumed = samples / f"version-{version}-resumed"
    resumed.with_suffix(".numatrace").write_bytes(max(Path("/tmp").glob("series.*")).read_bytes())
    for path, part in [(stem.with_suffix(".json"), report["findings"]),
                       (stem.with_suffix(".locality.json"), locality),
                       (resumed.with_suffix(".json"), rotated_report["findings"])]:
        path.write_text(json.dumps(part, indent=1) + "\n")


main(Path(sys.argv[1]))
