import json
from pathlib import Path

import pytest

from tests.support import noisy, ok, wait_until, write

JOB = """\
input: in.sgy
output: out.sgy
difference: noise.sgy
memory: 21MB
workers: 2
flow:
  - {method: robust-ssa, reweightings: 8, tolerance: 0}
  - {method: svr-wiener, geometry: {gather: [crossline]}}
  - robust-ssa
"""


class SlowJob:
    """A job of three steps, two domains and many work units that takes a few seconds, in the current folder."""

    checkpoint = Path(".out.sgy.seisdenoise/checkpoint.json")
    untouched = ("in.sgy", "job.yaml")

    def __init__(self, folder):
        self._folder = folder

    def progress(self):
        try:
            saved = json.loads(self.checkpoint.read_text())["progress"]
        except FileNotFoundError:
            return 0, 0
        return saved["stage"], saved["unit"]

    def wait_for(self, stage=0, unit=1):
        wait_until(lambda: self.progress() >= (stage, unit))

    def matches_an_unbroken_run(self):
        return all(Path(name).read_bytes() == (self._folder / name).read_bytes() for name in ("out.sgy", "noise.sgy"))


@pytest.fixture(scope="session")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    write(folder / "in.sgy", noisy((46, 46), 250)[1])
    (folder / "job.yaml").write_text(JOB)
    ok("run", folder / "job.yaml")
    return folder


@pytest.fixture
def slow(unbroken, here):
    for name in SlowJob.untouched:
        (here / name).write_bytes((unbroken / name).read_bytes())
    return SlowJob(unbroken)
