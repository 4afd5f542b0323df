"""Runs of adjacent bad channels, which hide each other from a comparison with the nearest traces."""

from collections.abc import Iterator

import numpy as np

from seisdenoise.methods.adaptive.noise_model.erratic import LOUD, UNLIKE
from seisdenoise.numerics.smoothing import TINY, block_power, held, masked_quantile

# A run is found against the median of this many traces to each side, so it can be about as long. Shorter runs than
# the second figure are left to the search for erratic noise.
REACH, LEAST_TRACES = 32, 5
SIDE_TRACES = 3
# A fault of the recording starts at one channel. The noise near a source, or a bright spot, builds up over several.
LEAST_STEP = 2.0
# Its noise is steady: this share of the run stays within this factor of it. What rises higher is an arrival.
STEADY_SHARE, STEADY_FACTOR = 0.85, 5.0
MOST_IN_ARRIVALS, AT_START = 1.6, 3.0
QUIET_PART = 0.3


def _loud_runs(levels: np.ndarray) -> Iterator[slice]:
    around = np.lib.stride_tricks.sliding_window_view(np.pad(levels, REACH, mode="reflect"), 2 * REACH + 1)
    # A little under the median, since the mirror doubles a run near an end.
    is_loud = levels > LOUD * np.quantile(around, 0.4, axis=1)
    edges = np.flatnonzero(np.diff(is_loud, prepend=False, append=False)).reshape(-1, 2)
    return (slice(start, stop) for start, stop in edges if stop - start >= LEAST_TRACES)


def _goes_on(inside: np.ndarray, outside: np.ndarray) -> bool:
    """Whether two traces hold the same events, give or take a dip, as across a step in gain."""
    products = np.correlate(np.pad(inside, 4), outside)
    return bool(abs(products).max() > UNLIKE * np.linalg.norm(inside) * np.linalg.norm(outside))


def _is_added(ratios: np.ndarray, usual: np.ndarray) -> bool:
    """Whether steady noise on top of the neighbours' power explains a run's, given their ratio in time.

    Traces near a source are louder where their neighbours are loudest too, and are quiet before their first break.
    """
    in_arrivals, at_start = np.median(ratios[usual >= np.quantile(usual, 0.85)]), np.median(ratios[:3])
    return bool(in_arrivals < MOST_IN_ARRIVALS and 1 / AT_START < at_start < AT_START)


def _run_weights(line: np.ndarray, power: np.ndarray, levels: np.ndarray, run: slice) -> np.ndarray | None:
    sides = []
    for edge, step in ((run.start, -1), (run.stop - 1, 1)):
        beyond = [k for k in range(edge + step, edge + step * (SIDE_TRACES + 1), step) if 0 <= k < len(line)]
        if not beyond:
            continue
        if levels[edge - step] < LEAST_STEP * np.median(levels[beyond]) or _goes_on(
            line[edge - step], line[beyond[-1]]
        ):
            return None
        sides += beyond
    usual = np.median(power[sides], axis=0)
    excess = np.maximum(levels[run, None] - np.median(levels[sides]), 0)
    expected = usual + excess + TINY
    is_steady = power[run] < STEADY_FACTOR * expected
    if is_steady.mean() < STEADY_SHARE or not _is_added(np.median(power[run] / expected, axis=0), usual):
        return None
    return np.where(is_steady, np.minimum(usual / expected * np.float32(1.5), 1) ** 2, 1)


def run_weights(data: np.ndarray, block: int) -> np.ndarray | None:
    """A weight from 0 to 1 for every sample, or None if all are 1. Runs lie along the last spatial axis."""
    if data.shape[-2] < 4 * SIDE_TRACES or data.shape[-1] < 8 * block:
        return None
    power = block_power(data, block)
    levels = masked_quantile(power, power > 0, QUIET_PART)[..., 0]
    coarse = np.ones_like(power)
    for row in np.ndindex(levels.shape[:-1]):
        live = np.flatnonzero(np.isfinite(levels[row]))
        if len(live) < 4 * SIDE_TRACES:
            continue
        for run in _loud_runs(levels[row][live]):
            if (weights := _run_weights(data[row][live], power[row][live], levels[row][live], run)) is not None:
                coarse[row][live[run]] = weights
    return held(coarse, block, data.shape[-1]) if coarse.min() < 1 else None
