"""Time and peak memory as surveys grow tenfold: python -m benchmarks.scale [METHOD].

It needs about 9 GB in the temporary folder. The figures are for the largest single process.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.output import table
from seisdenoise.methods import DEFAULT_METHOD
from seisdenoise.segy.create import file_header, trace_records
from seisdenoise.segy.keys import CHANNEL, CROSSLINE, FFID, INLINE, HeaderKey
from seisdenoise.synth import noise, signals

SAMPLES = 1000
# The slow and fast keys, and the small and large shapes.
SURVEYS: dict[str, tuple[HeaderKey, HeaderKey, tuple[int, int], tuple[int, int]]] = {
    "cube, sorted by inline": (INLINE, CROSSLINE, (308, 308), (974, 974)),
    "cube, sorted by crossline": (CROSSLINE, INLINE, (308, 308), (974, 974)),
    "gathers of 120 traces": (FFID, CHANNEL, (200, 120), (2000, 120)),
}
BY_SHOT_AND_CHANNEL = ({"gather": "ffid"}, {"gather": "channel", "axes": "ffid"})
# A child inherits the peak memory of the process that forks it, so a small one does the measuring.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def write_survey(path: Path, slow: HeaderKey, fast: HeaderKey, shape: tuple[int, int]) -> None:
    rng = np.random.default_rng(0)
    line = signals.layered((shape[1],), SAMPLES, rng).astype(np.float32)
    added = noise.random_noise(np.tile(line, (8, 1)), 3, rng).astype(np.float32)
    with open(path, "wb") as file:
        file.write(file_header(SAMPLES, signals.INTERVAL_S, []))
        for number in range(shape[0]):
            traces = line + added[rng.permutation(len(added))[: len(line)]]
            file.write(trace_records(traces, signals.INTERVAL_S, {slow: number + 1, fast: np.arange(len(line)) + 1}))
        os.fsync(file.fileno())


def measure(flow: list[dict[str, Any]], *survey: Any) -> tuple[float, float, float]:
    """Gigabytes, seconds and peak megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "in.sgy")
        write_survey(source, *survey)
        Path(folder, "job.yaml").write_text(json.dumps({"input": "in.sgy", "output": "out.sgy", "flow": flow}))
        command = [sys.executable, "-m", "seisdenoise", "run", "job.yaml", "-q"]
        began = time.perf_counter()
        peak = int(subprocess.check_output([sys.executable, "-c", MEASURE, *command], cwd=folder))
        return (
            source.stat().st_size / 1e9,
            time.perf_counter() - began,
            peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024),
        )


def main() -> None:
    method, rows = (sys.argv[1:] or [DEFAULT_METHOD])[0], []
    cases: list[tuple] = [(name, [{"method": method}], *survey) for name, survey in SURVEYS.items()]
    two_domains = [{"method": method, "geometry": domain} for domain in BY_SHOT_AND_CHANNEL]
    cases.append(("the same, by shot and then by channel", two_domains, *SURVEYS["gathers of 120 traces"]))
    for name, flow, slow, fast, *shapes in cases:
        small, large = (measure(flow, slow, fast, shape) for shape in shapes)
        rows.append([name, large[0], round(large[1]), round(large[2]), large[1] / small[1], large[2] / small[2]])
        print(*rows[-1], file=sys.stderr)
    header = ["Survey", "GB", "Seconds", "Peak MB", "Time over a tenth's", "Memory over a tenth's"]
    print(table(f"Scale of {method}", header, rows))


if __name__ == "__main__":
    main()
