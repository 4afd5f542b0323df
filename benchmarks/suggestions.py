"""How often `suggest` adds a step that is not needed or misses one, and the worst that its steps do."""

import tempfile
import warnings
from multiprocessing import Pool
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml

from benchmarks.output import samples_written, table
from benchmarks.unseen_surveys import KINDS, survey
from seisdenoise import run_job
from seisdenoise.diagnosis.trials import ACTIVE, OFFERED, diagnose
from seisdenoise.engine.work_units import DEFAULT_MEMORY
from seisdenoise.segy.files import TraceFile
from seisdenoise.segy.layout import ReadOptions
from seisdenoise.survey.survey import GeometryOptions
from seisdenoise.synth.noise import q_db

# Lower seeds were used to find faults, and so are left out.
FIRST_SEED, EACH_KIND = 24_000, 25


class Outcome(NamedTuple):
    seed: int
    kind: str
    false_alarms: list[str]
    is_missed: bool
    is_offered: bool  # the step that was missed, in a comment
    gain_db: float | None  # of the active steps, without the default that follows them


def _filtered(source: Path, flow: list[dict], shape: tuple[int, ...]) -> np.ndarray:
    job = source.with_name("job.yaml")
    job.write_text(yaml.safe_dump({"input": source.name, "output": "out.sgy", "flow": flow, "workers": 1}))
    run_job(job)
    return samples_written(source.with_name("out.sgy"), shape)


def outcome(seed: int) -> Outcome:
    warnings.simplefilter("ignore")
    own, gain_db = survey(seed), None
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder, "in.sgy")).write_bytes(own.segy())
        file = TraceFile.open(source, ReadOptions(), warnings.warn)
        findings = diagnose(file, GeometryOptions(), DEFAULT_MEMORY, warnings.warn).findings
        if flow := [found.step for found in findings if found.state == ACTIVE]:
            clean, noisy = own.record.clean, own.record.noisy
            gain_db = q_db(clean, _filtered(source, flow, noisy.shape)) - q_db(clean, noisy)
    active, offered = ({found.method for found in findings if found.state == state} for state in (ACTIVE, OFFERED))
    is_missed = own.needs is not None and own.needs not in active
    return Outcome(seed, own.kind, sorted(active - {own.needs}), is_missed, own.needs in offered, gain_db)


def row(name: str, outcomes: list[Outcome]) -> list[object]:
    gains = [own.gain_db for own in outcomes if own.gain_db is not None]
    return [
        name,
        len(outcomes),
        sum(bool(own.false_alarms) for own in outcomes),
        f"{sum(own.is_missed for own in outcomes)} ({sum(own.is_offered for own in outcomes)})",
        f"{np.median(gains):z.1f} ({min(gains):z.1f})" if gains else "",
    ]


def main() -> None:
    with Pool() as pool:
        outcomes = pool.map(outcome, range(FIRST_SEED, FIRST_SEED + EACH_KIND * len(KINDS)), 1)
    rows = [row(kind, [own for own in outcomes if own.kind == kind]) for kind in KINDS]
    header = ["Data", "Surveys", "False alarms", "Misses (offered in a comment)", "Median gain (worst), dB"]
    print(table("What suggest finds", header, [*rows, row("All", outcomes)]))


if __name__ == "__main__":
    main()
