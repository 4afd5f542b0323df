"""The verdict of a run against known answers."""

import tempfile
import warnings
from multiprocessing import Pool
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from benchmarks.known_answers import case, true_loss_and_gain
from benchmarks.output import table
from benchmarks.unseen_surveys import SHOT_AXES
from seisdenoise import run_job
from seisdenoise.qc.measures.verdict import BAD, DOUBTFUL, GOOD
from seisdenoise.synth.models import Record

# Lower seeds were used to set the measure's constants, and so are left out.
FIRST_SEED, CASES = 10_000, 400
FILE_HEADER, TRACE_HEADER_WORDS = 3600, 60


class Outcome(NamedTuple):
    seed: int
    true_loss: float
    gain_db: float
    leakage: float | None
    grade: str


def _figures(source: Path, step: dict[str, Any]) -> dict[str, Any]:
    job = source.with_name("job.yaml")
    keys: dict[str, Any] = {"input": source.name, "output": "out.sgy", "workers": 1, "max_leakage": 1}
    for_the_job = {key: step[key] for key in ("band", "outside_band") if key in step}
    flow = [{key: value for key, value in step.items() if key not in for_the_job}]
    job.write_text(yaml.safe_dump(keys | for_the_job | {"flow": flow}))
    return (run_job(job) or {})["figures"]


def outcome(seed: int) -> Outcome:
    warnings.simplefilter("ignore")
    own = case(seed)
    record = Record(own.clean, own.noisy, axes=() if own.offsets is None else SHOT_AXES, offsets_m=own.offsets)
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "in.sgy")
        source.write_bytes(record.segy(own.noisy if own.offsets is None else own.noisy[None], []))
        figures = _figures(source, own.step)
        words = np.fromfile(source.with_name("out.sgy"), ">f4", offset=FILE_HEADER)
    output = words.reshape(*own.noisy.shape[:-1], -1)[..., TRACE_HEADER_WORDS:]
    return Outcome(seed, *true_loss_and_gain(own, output), figures["leakage"], figures["verdict"]["grade"])


def verdict_table(outcomes: list[Outcome]) -> str:
    groups = {
        "Lost under 0.1, and gained": [own for own in outcomes if own.true_loss < 0.1 and own.gain_db > 0],
        "Lost under 0.1, and gained nothing": [own for own in outcomes if own.true_loss < 0.1 and own.gain_db <= 0],
        "Lost 0.1 to 0.2": [own for own in outcomes if 0.1 <= own.true_loss <= 0.2],
        "Lost over 0.2": [own for own in outcomes if own.true_loss > 0.2],
    }
    rows = [
        [name, len(group), *(sum(own.grade == grade for own in group) for grade in (GOOD, DOUBTFUL, BAD))]
        for name, group in groups.items()
    ]
    return table("The verdict against known answers", ["The truth", "Results", "Green", "Amber", "Red"], rows)


def main() -> None:
    with Pool() as pool:
        print(verdict_table(pool.map(outcome, range(FIRST_SEED, FIRST_SEED + CASES), 1)))


if __name__ == "__main__":
    main()
