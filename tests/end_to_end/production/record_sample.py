"""Runs in the lab: makes the sample recording of this format version, and its live findings."""

import json
import shutil
import struct
import sys
from pathlib import Path

from actors import INTERLEAVE, MIB, NUMATRACE, PUPPET, Puppet, Tracer, mask

VERSION_OFFSET = 16


def main(samples):
    recording = Path("/tmp/sample.numatrace")
    puppet = Puppet([shutil.copy(PUPPET, "/tmp")])
    puppet.write_then_bind(MIB, 3)
    tracer = Tracer([NUMATRACE, "trace", "-p", str(puppet.pid), "-o", recording], Path("/tmp/live"))
    tracer.attached()
    puppet.write_then_bind(4 * MIB, 2)
    start = puppet.bind_then_write(MIB, INTERLEAVE, mask(1, 2))
    puppet.do("move", start, MIB // 4, INTERLEAVE, mask(0, 3))
    puppet.do("touch", puppet.do("map", MIB // 4, 1), MIB // 4)
    puppet.do("churn-processes", 1)
    puppet.close()
    _, report = tracer.result()
    version, = struct.unpack_from("=I", recording.read_bytes(), VERSION_OFFSET)
    stem = samples / f"version-{version}"
    stem.with_suffix(".numatrace").write_bytes(recording.read_bytes())
    stem.with_suffix(".json").write_text(json.dumps(report["findings"], indent=1) + "\n")


main(Path(sys.argv[1]))
