"""Figures 2 to 4: events that curve more to the right, in noise that grows downwards."""

from pathlib import Path

import numpy as np

from benchmarks.output import save_sections, table
from seisdenoise import denoise
from seisdenoise.flow.block import Block
from seisdenoise.flow.fitted_steps import Sampling, fit_steps
from seisdenoise.flow.in_memory import filter_gather
from seisdenoise.job.build_flow import build_flow
from seisdenoise.job.nodes import Node
from seisdenoise.qc.report.matplotlib_axes import new_figure
from seisdenoise.synth import noise, signals
from seisdenoise.synth.signals import INTERVAL_S

FILTERS = {
    "rank 3": {"method": "ssa", "rank": 3},
    "rank 5": {"method": "ssa", "rank": 5},
    "automatic": {"method": "auto-rank"},
}


def model(side: int = 100) -> tuple[np.ndarray, np.ndarray]:
    along = np.arange(side)
    bend = np.clip(1.3 * along / side - 0.3, 0, 1) ** 2
    events = zip((0.06, 0.13, 0.2, 0.27, 0.34), (1, -0.8, 0.9, -1, 0.7), (5, -7, 4, -6, 8), strict=True)
    line = sum(
        size * signals.event(start + 0.022 * bend * np.sin(along / period), 100, 35) for start, size, period in events
    )
    clean = np.broadcast_to(line, (side, side, 100))
    added = noise.random_noise(clean, 0, np.random.default_rng(0), (10, 75))
    return clean, clean + added * np.geomspace(0.08, 4, side)[:, None, None]


def rank_map(data: np.ndarray) -> np.ndarray:
    """The rank chosen at each trace, averaged over 15 to 70 Hz."""
    flow = build_flow(Node.of({"flow": "auto-rank", "band": [15, 70]}, "the experiment").value, "the experiment")
    steps = fit_steps(flow, Sampling("the model", INTERVAL_S, data.shape[-1], data.shape[:-1]), with_ranks=True)
    ranks = filter_gather(steps, Block.of_array(data[None])).ranks
    assert ranks is not None
    return ranks[0].mean(axis=-1)


def report(folder: Path) -> str:
    clean, data = model()
    ranks = rank_map(data)
    with new_figure(6, 5) as figure:
        axes = figure.subplots()
        figure.colorbar(axes.imshow(ranks), label="rank, 15 to 70 Hz")
        axes.set(xlabel="trace; curvature grows to the right", ylabel="line; noise grows downwards")
        figure.savefig(folder / "trickett_2.png")
    results = {name: denoise(data, INTERVAL_S, **options) for name, options in FILTERS.items()}  # type: ignore[arg-type]
    lines, parts = {"clean": 10, "noisy": 55, "very noisy": 88}, {"flat": slice(0, 25), "curved": slice(70, 100)}
    shown = {"input": data} | results
    save_sections(
        folder / "trickett_3.png",
        {f"{level}: {name}": x[k] for name, x in shown.items() for level, k in lines.items()},
        3,
        1.2,
    )
    errors = {f"{level}: error of {name}": (x - clean)[k] for name, x in results.items() for level, k in lines.items()}
    save_sections(folder / "trickett_4.png", errors, 3, 0.6)
    rows = []
    for level, line in lines.items():
        for structure, part in parts.items():
            at = (slice(line - 5, line + 5), part)
            rows.append(
                [level, structure, float(ranks[at].mean()), *(noise.q_db(clean[at], x[at]) for x in shown.values())]
            )
    return table("Trickett: mean rank, and Q in dB", ["Data", "Events", "Rank", *shown], rows)
