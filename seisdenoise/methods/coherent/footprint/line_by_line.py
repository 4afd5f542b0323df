"""A pattern with no period: each line differs from the next, in the same way all along it."""

import numpy as np

from seisdenoise.numerics.smoothing import TINY, median_along, smooth_along

LEAST_LINES, LEAST_LENGTH = 12, 12
# The two halves of the lines must agree this well on the pattern, and it must be this part of the maps' RMS.
AGREEMENT, LEAST_SIZE = 0.65, 0.04
# Geology that a running median misses is this alike on adjacent lines, or more.
ROUGH = 0.2


def _departures(maps: np.ndarray, live: np.ndarray) -> np.ndarray:
    """(line, layer): how each line's mean differs from those around it. A fault's step is no departure."""
    counts = live.sum(axis=1, keepdims=True, dtype=np.float32)
    known = np.flatnonzero(counts >= LEAST_LENGTH / 3)
    departures = np.zeros((len(maps), maps.shape[-1]), np.float32)
    if len(known) > 3:
        means = maps.sum(axis=1)[known] / counts[known]
        usual = median_along(means, 0, 3)
        # A running median is itself rough. It is smoothed, but by no more than the lines typically differ.
        typical = 2 * np.quantile(abs(means - usual), 0.7, axis=0)
        departures[known] = means - usual - np.clip(smooth_along(smooth_along(usual, 0), 0) - usual, -typical, typical)
    return departures


def is_irregular(maps: np.ndarray, live: np.ndarray, axis: int, unit: float | None = None) -> bool:
    """For (line, line, layer) maps. The pattern's size is judged against `unit`, or else their RMS."""
    maps, live = np.moveaxis(maps, axis, 0), np.moveaxis(live, axis, 0)
    if len(maps) < LEAST_LINES or maps.shape[1] < LEAST_LENGTH:
        return False
    middle = maps.shape[1] // 2
    one, other = (_departures(maps[:, half], live[:, half]) for half in (slice(middle), slice(middle, None)))
    # Medians over the lines, so that a fault or a channel along a few of them decides nothing.
    shared, whole = (np.median((x * y).mean(axis=1)) for x, y in ((one, other), (one + other, (one + other) / 4)))
    adjacent = np.median((one[1:] * other[:-1] + other[1:] * one[:-1]).mean(axis=1)) / 2
    least = (LEAST_SIZE * (unit or maps.std())) ** 2
    return bool(shared > AGREEMENT * whole + TINY and shared > least and adjacent < ROUGH * shared)


def line_pattern(maps: np.ndarray, live: np.ndarray, axis: int) -> np.ndarray:
    """The pattern, in a shape that broadcasts to the maps'."""
    departures = _departures(np.moveaxis(maps, axis, 0), np.moveaxis(live, axis, 0))
    return np.expand_dims(departures, 1 - axis)
