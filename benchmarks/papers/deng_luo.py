"""Table 2, from the record of table 1 sampled at 1 ms."""

from pathlib import Path

import numpy as np

from benchmarks.output import save_sections, table
from seisdenoise import denoise
from seisdenoise.synth import noise, signals

INTERVAL_S = 0.001
SNR_BEFORE = (4.18, 1.18, -0.57, -1.82)
# The SNR after each stage in dB, and the mean square error.
PUBLISHED = (
    {"svr": (14.20, 0.006), "wiener": (11.48, 0.012), "both": (18.19, 0.0027)},
    {"svr": (11.45, 0.012), "wiener": (8.18, 0.025), "both": (15.02, 0.0053)},
    {"svr": (9.93, 0.018), "wiener": (6.53, 0.038), "both": (13.12, 0.0081)},
    {"svr": (8.90, 0.024), "wiener": (5.53, 0.051), "both": (11.78, 0.011)},
)


def measure(row: int) -> tuple[dict[str, np.ndarray], dict[str, tuple[float, float]]]:
    """The sections, and each stage's gain in dB and mean square error."""
    events = ((1, 1800, 32, 1), (1.5, 2200, 30, 0.9), (1.58, 2250, 28, 0.8))
    offsets = 50.0 * np.arange(60)
    clean = np.sum(
        [a * signals.event(np.hypot(t, offsets / v), 2200, hz, INTERVAL_S) for t, v, hz, a in events], axis=0
    )
    data = clean + np.random.default_rng(row).normal(0, (0.0625 * (row + 1)) ** 0.5, clean.shape)
    results = {
        stage: denoise(data, INTERVAL_S, "svr-wiener", stage=stage, kernel_hz=30, gamma=1) for stage in PUBLISHED[row]
    }
    before = noise.q_db(clean, data)
    figures = {stage: (noise.q_db(clean, x) - before, float(np.mean((x - clean) ** 2))) for stage, x in results.items()}
    return {"noise-free": clean, "input": data, **results}, figures


def report(folder: Path) -> str:
    save_sections(folder / "deng_luo_1.png", measure(2)[0], 5, 1, INTERVAL_S)
    rows = []
    for row, (before, published) in enumerate(zip(SNR_BEFORE, PUBLISHED, strict=True)):
        figures = measure(row)[1]
        gains = [f"{figures[stage][0]:.2f} ({after - before:.2f})" for stage, (after, _) in published.items()]
        rows.append([before, *gains, *(f"{figures[stage][1]:.4f} ({mse})" for stage, (_, mse) in published.items())])
    header = ["Paper's SNR", *(f"{what}, {stage}" for what in ("Gain", "MSE") for stage in PUBLISHED[0])]
    return table("Deng and Luo: gain in dB and mean square error, with the paper's in brackets", header, rows)
