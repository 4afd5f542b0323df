"""When arrivals begin. They may be no louder than the noise, but they raise some frequencies and wavenumbers."""

import functools

import numpy as np

from seisdenoise.numerics.smoothing import smooth_along

# A cell's log likelihood ratio counts as far as it is above this.
CHANCE = 2.0
# Means of that over the cells. Recorded noise seldom reaches the first. The second only moves an onset earlier, which
# costs some of the quiet zone if it is wrong.
PLAIN, FAINT = 0.12, 0.065


def _cells(powers: np.ndarray) -> np.ndarray:
    return smooth_along(powers, 1).reshape(-1, powers.shape[-1]) + np.float32(1e-25)


@functools.lru_cache(maxsize=128)
def _means_either_side(count: int) -> tuple[np.ndarray, np.ndarray]:
    """As (window, split): the weights that give the mean before each split, and the mean from it on."""
    is_before = np.arange(count)[:, None] < np.arange(1, count - 1)
    before, after = ((side / side.sum(axis=0)).astype(np.float32) for side in (is_before, ~is_before))
    return before, after


def _strongest_rise(cells: np.ndarray) -> tuple[int, float]:
    """The window from which (cell, window) powers are most plainly higher, and how plainly."""
    count = cells.shape[1]
    if count < 3:
        return 0, 0.0
    early = np.arange(1, count - 1, dtype=np.float32)
    late = count - early
    before, after = (cells @ weights for weights in _means_either_side(count))
    whole = np.log(cells.mean(axis=1, keepdims=True))
    likelihood = count * whole - early * np.log(before) - late * np.log(after)
    scores = (np.maximum(likelihood - CHANCE, 0) * (after > before)).mean(axis=0)
    return int(scores.argmax()) + 1, float(scores.max())


def rise_in(powers: np.ndarray) -> float:
    """How plainly (wavenumber, frequency, window) powers rise anywhere, to compare with `PLAIN`."""
    return _strongest_rise(_cells(powers))[1]


def windows_before_onset(powers: np.ndarray, least: int) -> int:
    """How many windows come before the earliest rise; 0 if there is no rise, or if that is fewer than `least`."""
    cells, found = _cells(powers), 0
    while True:
        window, score = _strongest_rise(cells[:, : found or None])
        if score <= (FAINT if found and window >= least else PLAIN):
            return found
        if window < least:
            return 0
        found = window
