"""The whole process's time with segyio as the reader, over its time with the built-in decoder."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.output import table
from benchmarks.scale import SAMPLES, write_survey
from seisdenoise.segy.keys import CHANNEL, CROSSLINE, FFID, HEADER_BYTES, INLINE
from seisdenoise.segy.layout import FILE_HEADER_BYTES, FORMAT_BYTE
from seisdenoise.segy.samples import IBM, encode_ibm

# Two separate runs would differ more by the machine's drift than by their readers. So one run makes every read with
# both, in alternating order, and prints the seconds that each took.
BOTH_READERS = """
import atexit, dataclasses, time, seisdenoise.cli
from seisdenoise.segy.files import TraceFile
samples, seconds, order = TraceFile.samples, {None: 0.0, "built-in": 0.0}, [None, "built-in"]
def by_both(file, *arguments):
    order.reverse()
    for obstacle in order:
        began = time.perf_counter()
        result = samples(dataclasses.replace(file, segyio_obstacle=obstacle), *arguments)
        seconds[obstacle] += time.perf_counter() - began
    return result
TraceFile.samples = by_both
atexit.register(lambda: print(*seconds.values()))
seisdenoise.cli.main()
"""
METHODS = ("adaptive", "ssa", "fx-decon")


def make_ibm(path: Path) -> None:
    content = np.fromfile(path, np.uint8)
    samples = content[FILE_HEADER_BYTES:].reshape(-1, HEADER_BYTES + 4 * SAMPLES)[:, HEADER_BYTES:]
    samples.view(">u4")[:] = encode_ibm(samples.view(">f4").astype(np.float32))
    content[FORMAT_BYTE] = IBM
    content.tofile(path)


def time_ratio(folder: str, method: str, *options: str) -> float:
    arguments = ["filter", "in.sgy", "out.sgy", "--method", method, "--workers", "1", "--overwrite", "-q", *options]
    began = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", BOTH_READERS, *arguments], cwd=folder)
    whole, (with_segyio, built_in) = time.perf_counter() - began, map(float, printed.split())
    return (whole - built_in) / (whole - with_segyio)


def time_ratios(folder: str, *options: str) -> list[str]:
    return [f"{time_ratio(folder, method, *options):.3f}" for method in METHODS]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "in.sgy")
        write_survey(source, INLINE, CROSSLINE, (70, 70))
        rows = [["cube, IEEE", *time_ratios(folder)]]
        make_ibm(source)
        rows.append(["cube, IBM", *time_ratios(folder)])
        write_survey(source, FFID, CHANNEL, (60, 120))
        rows.append(["shots", *time_ratios(folder)])
        rows.append(["shots, by channel", *time_ratios(folder, "--gather", "channel")])
    print(table("Time with segyio over that with the built-in reader", ["Data", *METHODS], rows))


if __name__ == "__main__":
    main()
