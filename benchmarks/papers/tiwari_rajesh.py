"""FH-SSA against SSA: what whitening gains, whether the seams show, and what the factors save."""

import functools
import timeit
from pathlib import Path

import numpy as np

from benchmarks.output import save_sections, table
from seisdenoise import denoise
from seisdenoise.synth import noise, signals
from seisdenoise.synth.signals import INTERVAL_S

ESTIMATES: dict[str, dict] = {
    "none": {"whiten": False},
    "from the residual": {},
    "from a noise window": {"noise_tmin": 0, "noise_tmax": 240},
}


def records(correlation: float, traces: int = 120) -> tuple[np.ndarray, np.ndarray]:
    """Noise that is correlated along the line. The first 300 ms hold nothing else."""
    rng = np.random.default_rng(0)
    clean = np.pad(signals.crossing((traces,), 300, rng, steepness=2), [(0, 0), (75, 0)])
    return clean, clean + noise.scaled_to(noise.along_line(noise.random_noise(clean, 0, rng), correlation), clean, 0)


def whitening(correlation: float) -> dict[str, float]:
    clean, data = records(correlation)
    return {
        name: noise.q_db(clean, denoise(data, INTERVAL_S, "fh-ssa", **options)) for name, options in ESTIMATES.items()
    }


def seam_error(seam: float) -> float:
    """The error's energy on the two traces at the seam of a 40-trace tile, over that on the traces around them."""
    errors = np.zeros(40)
    for seed in range(20):
        rng = np.random.default_rng(seed)
        clean = signals.layered((40,), 300, rng, faults=0)
        data = clean + noise.random_noise(clean, 3, rng)
        errors += ((denoise(data, INTERVAL_S, "fh-ssa", tile_traces=40, seam=seam) - clean) ** 2).sum(axis=1)
    return float(errors[19:21].mean() / errors[np.r_[8:16, 24:32]].mean())


def report(folder: Path) -> str:
    clean, data = records(0.8)
    results = {"ssa": denoise(data, INTERVAL_S, "ssa")}
    results |= {
        f"fh-ssa{', unwhitened' * (not on)}": denoise(data, INTERVAL_S, "fh-ssa", whiten=on) for on in (False, True)
    }
    sections = {
        "noise-free": clean,
        **results,
        "input": data,
        **{f"removed by {name}": data - x for name, x in results.items()},
    }
    save_sections(folder / "tiwari_rajesh.png", sections, 4, 4)
    colours = [
        [
            value,
            noise.q_db(records(value)[0], denoise(records(value)[1], INTERVAL_S, "ssa")),
            *whitening(value).values(),
        ]
        for value in (0.0, 0.5, 0.8)
    ]
    clean, data = records(0, 1024)
    costs: list[list] = []
    for factors in (1, 2, 4, 8):
        run = functools.partial(
            denoise, data, INTERVAL_S, "fh-ssa", factors=factors, tile_traces=256, whiten=False, rank=4
        )
        seconds = [
            min(timeit.repeat(functools.partial(run, solver=solver), number=1, repeat=n))
            for solver, n in (("fast", 3), ("exact", 1))
        ]
        costs.append([factors, *seconds, noise.q_db(clean, run())])
    relative = [[factors, fast / costs[0][1], exact / costs[0][2], q] for factors, fast, exact, q in costs]
    return "\n".join(
        [
            table(
                "Tiwari and Rajesh: Q in dB from 0 dB",
                ["Noise correlation", "ssa", *(f"covariance: {x}" for x in ESTIMATES)],
                colours,
            ),
            table(
                "Error at the seam, over that beside it",
                ["seam", "Ratio"],
                [[seam, seam_error(seam)] for seam in (0.0, 0.25)],
            ),
            table("Cost of 256-trace tiles at rank 4", ["factors", "Time, fast", "Time, exact", "Q, dB"], relative),
        ]
    )
