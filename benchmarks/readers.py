"""The whole process's time with segyio as the reader, over its time with the built-in decoder."""

import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np

from benchmarks.output import table
from benchmarks.scale import SAMPLES, write_survey
from seisdenoise.segy.detect import FORMAT_BYTE
from seisdenoise.segy.keys import CHANNEL, CROSSLINE, FFID, HEADER_BYTES, INLINE
from seisdenoise.segy.layout import FILE_HEADER_BYTES
from seisdenoise.segy.samples import IBM, encode_ibm

COMMAND = "import seisdenoise.cli, seisdenoise.segy.files as files; {} seisdenoise.cli.main()"
READERS = (COMMAND.format(""), COMMAND.format("files.segyio_obstacle = lambda *_: 'the benchmark';"))
TURNS = 7


def make_ibm(path: Path) -> None:
    content = np.fromfile(path, np.uint8)
    samples = content[FILE_HEADER_BYTES:].reshape(-1, HEADER_BYTES + 4 * SAMPLES)[:, HEADER_BYTES:]
    samples.view(">u4")[:] = encode_ibm(samples.view(">f4").astype(np.float32))
    content[FORMAT_BYTE] = IBM
    content.tofile(path)


def time_ratio(folder: str, *options: str) -> float:
    def seconds(reader: str) -> float:
        command = [sys.executable, "-c", reader, "filter", "in.sgy", "out.sgy", "--method", "ssa", "--workers", "1"]
        return timeit.timeit(
            lambda: subprocess.run([*command, *options, "--overwrite", "-q"], cwd=folder, check=True), number=1
        )

    # The two take turns, so that a busy spell on the machine touches both.
    return float(np.median([seconds(READERS[0]) / seconds(READERS[1]) for _ in range(TURNS)]))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "in.sgy")
        write_survey(source, INLINE, CROSSLINE, (70, 70))
        rows = [["cube, IEEE", time_ratio(folder)]]
        make_ibm(source)
        rows.append(["cube, IBM", time_ratio(folder)])
        write_survey(source, FFID, CHANNEL, (60, 120))
        rows.append(["shots", time_ratio(folder)])
        rows.append(["shots, by channel", time_ratio(folder, "--gather", "channel")])
    print(table("Time of ssa with segyio over that with the built-in reader", ["Data", "Ratio"], rows))


if __name__ == "__main__":
    main()
