"""The verdict of a run against known answers, and what the check costs."""

import tempfile
import time
import warnings
from multiprocessing import Pool
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import yaml

from benchmarks.known_answers import case, true_loss_and_gain
from benchmarks.output import samples_written, table
from benchmarks.unseen_surveys import SHOT_AXES
from seisdenoise import run_job
from seisdenoise.flow.step_watch import StepWatch
from seisdenoise.qc.measures.verdict import BAD, DOUBTFUL, GOOD
from seisdenoise.synth.models import MODELS, Record

# Lower seeds were used to set the measure's constants, and so are left out.
FIRST_SEED, CASES = 10_000, 400
TURNS = 7
TIMED: list[tuple[str, tuple[int, ...], int, list[str]]] = [
    ("line", (500,), 1000, ["adaptive"]),
    ("land", (4, 120), 1000, ["hum", "linear-noise", "adaptive"]),
    ("cube", (160, 160), 300, ["adaptive"]),
    ("gathers", (80, 120), 1000, ["adaptive"]),
]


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
        output = samples_written(source.with_name("out.sgy"), own.noisy.shape)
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


def _seconds(job: Path, keys: dict[str, Any]) -> float:
    job.write_text(yaml.safe_dump(keys))
    began = time.perf_counter()
    run_job(job)
    return time.perf_counter() - began


def cost_row(model: str, shape: tuple[int, ...], samples: int, flow: list[str]) -> list[object]:
    """A plain run, the watch's part of it, and what the full check adds."""
    (record,) = MODELS[model].make(shape, samples, MODELS[model].q, np.random.default_rng(1)).values()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.sgy").write_bytes(record.segy(record.noisy, []))
        job, turns = Path(folder, "job.yaml"), []
        plain = {"input": "in.sgy", "output": "out.sgy", "flow": flow, "workers": 1, "overwrite": True}
        for _ in range(TURNS):
            with mock.patch.object(StepWatch, "look"):
                unwatched = _seconds(job, plain)
            turns.append([unwatched, _seconds(job, plain), _seconds(job, plain | {"max_leakage": 1})])
    unwatched, watched, checked = np.min(turns, axis=0)
    name = f"{model}, {record.noisy.size / 1e6:.2g} million samples: {', '.join(flow)}"
    return [name, f"{watched / unwatched - 1:+z.0%}", checked / watched - 1]


def main() -> None:
    warnings.simplefilter("ignore")
    header = ["Data and flow", "The watch on every run", "The full check, over the filtering"]
    print(table("What checking costs", header, [cost_row(*own) for own in TIMED]))
    with Pool() as pool:
        print(verdict_table(pool.map(outcome, range(FIRST_SEED, FIRST_SEED + CASES), 1)))


if __name__ == "__main__":
    main()
