"""Part a spectrum over wavenumber into a smooth base and the narrow ridges that events make."""

from collections.abc import Callable

import numpy as np

# The log of the base bends down by at most this much a squared radian, as that of noise mixed over one trace does.
# More follows narrower noise, and reaches further up into the ridges.
CURVATURE = 1.0
# Or it is flat over at least this many cycles a trace, as inside a migration's cone.
PLATEAU = 0.3


def _opened(logs: np.ndarray, drop_at: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The highest surface that a cap can trace from below. `drop_at` gives the cap's shape along each axis."""
    for sign, extreme in ((1, np.min), (-1, np.max)):
        for axis, count in enumerate(logs.shape[:-1]):
            steps = np.arange(count)
            drops = drop_at(abs(np.fft.fftfreq(count)[steps[:, None] - steps])).astype(np.float32)
            along = np.moveaxis(logs, axis, 0)
            traced = extreme(along.reshape(count, 1, -1) + sign * drops[..., None], axis=0)
            logs = np.moveaxis(traced.reshape(along.shape), 0, axis)
    return logs


def without_ridges(logs: np.ndarray) -> np.ndarray:
    """The base of (*wavenumber, frequency) log powers."""
    dome = _opened(logs, lambda cycles: CURVATURE * (2 * np.pi * cycles) ** 2)
    plateau = _opened(logs, lambda cycles: np.where(cycles <= PLATEAU / 2, 0, 1e3))
    return np.asarray(np.maximum(dome, plateau))
