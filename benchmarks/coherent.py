"""The methods for one kind of noise each, and flattening: what they gain, and their time over the default's."""

import tempfile
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.output import table
from seisdenoise import denoise, run_job
from seisdenoise.engine.worker_tasks import one_blas_thread
from seisdenoise.segy.keys import CHANNEL, CROSSLINE, FFID, INLINE
from seisdenoise.synth import noise, signals
from seisdenoise.synth.models import MODELS, Record
from seisdenoise.synth.signals import INTERVAL_S, Rng

SEEDS, SAMPLES, TURNS = range(1, 5), 1000, 5
# Each method's model, the shape of one gather, and how many make a file in which fixed costs hardly count.
SIZES = {
    "linear-noise": ("ground-roll", (1, 120), 6),
    "swell": ("swell", (1, 120), 6),
    "hum": ("hum", (1, 120), 6),
    "stripes": ("stripes", (480,), 2),
    "footprint": ("footprint", (48, 48), 1),
}


def seconds(source: Path, method: str, is_cube: bool) -> float:
    job, axes = source.with_name("job.yaml"), "[inline, crossline]" if is_cube else "none"
    job.write_text(
        f"{{input: {source.name}, output: out.sgy, flow: {method}, geometry: {{gather: ffid, axes: {axes}}}, "
        "workers: 1, overwrite: yes}"
    )
    began = time.perf_counter()
    run_job(job)
    return time.perf_counter() - began


def written(folder: Path, record: Record, copies: int, is_cube: bool) -> Path:
    gather = record.noisy if is_cube else record.noisy.reshape(-1, SAMPLES)
    axes = tuple((key, 1, 1) for key in ((FFID, INLINE, CROSSLINE) if is_cube else (FFID, CHANNEL)))
    path = folder / f"{copies}.sgy"
    path.write_bytes(replace(record, axes=axes).segy(np.stack([gather] * copies), []))
    return path


def gains(method: str, model: str) -> str:
    """Before and after, with next to no random noise."""
    figures = []
    for seed in SEEDS:
        (record,) = (
            MODELS[model].make(MODELS[model].shape, MODELS[model].samples, 40, np.random.default_rng(seed)).values()
        )
        result = denoise(record.noisy, INTERVAL_S, method, offsets=record.offsets_m)
        figures.append([noise.q_db(record.clean, data) for data in (record.noisy, result)])
    before, after = np.transpose(figures)
    return f"{before.mean():z.0f} to {after.mean():.0f} ({after.min():.0f})"


def method_row(folder: Path, method: str) -> list[object]:
    (model, shape, copies), is_cube = SIZES[method], method == "footprint"
    (record,) = MODELS[model].make(shape, SAMPLES, MODELS[model].q, np.random.default_rng(1)).values()
    small, large = (written(folder, record, count, is_cube) for count in (copies, 10 * copies))
    runs = ((small, method), (small, "adaptive"), (large, method))
    own, default, tenfold = np.median([[seconds(*run, is_cube) for run in runs] for _ in range(TURNS)], axis=0)
    return [method, gains(method, model), own / default, tenfold / own]


def flattening_cases(folder: Path, rng: Rng) -> Iterator[tuple[str, np.ndarray, np.ndarray, dict[str, Any]]]:
    velocities = folder / "velocities.txt"
    velocities.write_text("0 1700\n2000 3700\n")
    for spacing, traces in ((25, 60), (50, 40), (100, 24)):
        offsets = spacing * np.arange(1.0, traces + 1)
        yield (
            f"CMP of {traces} traces, {spacing} m apart: `nmo`",
            signals.reflections(offsets, 500, rng),
            offsets,
            {"nmo": velocities},
        )
    offsets = 25.0 * np.arange(80)
    steep = np.sum(
        [rng.normal() * signals.event(t + offsets / 1500, 500, 30) for t in rng.uniform(0.05, 1, 12)], axis=0
    )
    yield "Dips of 17 ms a trace: `lmo`", steep, offsets, {"lmo": 1500}


def flattening_table(folder: Path) -> str:
    figures: dict[str, list[list[float]]] = {}
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        for name, clean, offsets, flatten in flattening_cases(folder, rng):
            data = clean + noise.random_noise(clean, 0, rng)
            trials = [(method, options) for method in ("adaptive", "fx-decon") for options in ({}, flatten)]
            results = (denoise(data, INTERVAL_S, method, offsets=offsets, **options) for method, options in trials)
            figures.setdefault(name, []).append([noise.q_db(clean, result) for result in results])
    rows = [[name, *np.mean(values, axis=0)] for name, values in figures.items()]
    return table("Flattening", ["Q from 0 dB", "adaptive", "flattened", "fx-decon", "flattened"], rows)


@one_blas_thread()
def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        rows = [method_row(Path(folder), method) for method in SIZES]
        print(table("One kind of noise", ["Method", "Q, dB", "Time over the default's", "Ten times the gathers"], rows))
        print(flattening_table(Path(folder)))


if __name__ == "__main__":
    main()
