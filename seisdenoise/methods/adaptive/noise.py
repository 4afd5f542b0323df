"""The noise power by place, time and frequency.

Random noise spreads evenly over wavenumber and signal does not, so the quiet wavenumbers give its level.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from seisdenoise.local_fourier import Frame, apply_per_axis, sine, space_windows
from seisdenoise.smoothing import median_along, smooth_along

# Powers above this many times the current estimate count as signal.
CUT = 2.2
_MEAN_BELOW_CUT = 1 - CUT / math.expm1(CUT)
# A window with less of its data present than this says too little.
LEAST_PRESENCE = 0.2
# Wavenumbers count towards the floor up to this factor above the quietest eighth of them.
FLOOR_SPREAD = 1.12


def quiet_level(powers: np.ndarray) -> np.ndarray:
    """The mean of exponentially distributed powers along axis 0, when some of them hold signal too."""
    # The geometric mean is a start that strong signal moves little.
    level = np.exp(np.log(powers + np.float32(1e-30)).mean(axis=0) + np.float32(np.euler_gamma))
    for _ in range(2):
        level = _mean_of(powers, powers <= CUT * level, level)
    return level


def _mean_of(powers: np.ndarray, quiet: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    weights = quiet.astype(np.float32)
    total = np.einsum("k...,k...->...", powers, weights) / np.float32(_MEAN_BELOW_CUT)
    return (total + np.float32(0.5) * fallback) / (weights.sum(axis=0) + np.float32(0.5))


def floor_level(powers: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """`quiet_level` of (wavenumber, frequency, window) powers, without wavenumbers that are a little loud throughout.

    Rough strata put weak signal at many wavenumbers, which only shows in an average over time.
    """
    level = quiet_level(powers)
    profile = np.minimum(powers / (level + np.float32(1e-30)), 4).mean(axis=-1).reshape(*shape, -1)
    for axis in range(len(shape)):
        profile = (profile + np.roll(profile, 1, axis) + np.roll(profile, -1, axis)) / 3
    profile = smooth_along(smooth_along(profile.reshape(len(powers), -1), 1), 1)
    allowed = (profile <= FLOOR_SPREAD * np.sort(profile, axis=0)[len(profile) // 8])[..., None]
    for _ in range(2):
        level = _mean_of(powers, (powers <= CUT * level) & allowed, level)
    return level


def _blend(shares: np.ndarray, source_shares: np.ndarray) -> np.ndarray:
    """How much each source window says about each window: as much as they overlap."""
    overlap = shares @ source_shares.T + np.float32(1e-20)
    return overlap / overlap.sum(axis=1, keepdims=True)


@functools.lru_cache(maxsize=64)
def leakage_between(size: int, source_size: int) -> np.ndarray:
    """How the power in each of the source's bins spreads over the bins of a window of another size."""
    bins, sources = ((np.arange(n // 2) + 0.5) / n for n in (size, source_size))
    response = np.zeros((len(bins), len(sources)))
    for offsets in (bins[:, None] - sources, bins[:, None] + sources):
        response += np.interp(
            offsets % 1, np.arange(32 * size) / (32 * size), abs(np.fft.fft(sine(size), 32 * size)) ** 2
        )
    return (response / response.sum(axis=1, keepdims=True)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class NoiseMap:
    frame: Frame
    power: np.ndarray  # (*space window, frequency, time window), where all samples are present

    def on(self, frame: Frame) -> np.ndarray:
        pairs = zip((*frame.space, frame.time), (*self.frame.space, self.frame.time), strict=True)
        *space, time = (_blend(ours.shares, theirs.shares) for ours, theirs in pairs)  # type: ignore[attr-defined]
        return apply_per_axis([*space, leakage_between(frame.time.size, self.frame.time.size), time], self.power)


def estimate_noise(
    data: np.ndarray, weights: np.ndarray | None, frame: Frame, colour: np.ndarray | None = None
) -> NoiseMap:
    """With a (*space window, wavenumber, frequency) `colour`, the map holds the factor on it."""
    spectra = frame.time.forward(data)[..., : frame.time.count]
    grid = frame.grid
    power = np.empty((*grid, *spectra.shape[-2:]), np.float32)
    for window in space_windows(frame.space):
        coefficients = window.forward(spectra)
        powers = coefficients.real**2 + coefficients.imag**2
        if colour is not None:
            powers /= colour[window.index][..., None]
        power[window.index] = floor_level(powers, frame.shape)
    presence = np.broadcast_to(frame.presence(weights), (*grid, frame.time.count))
    power = np.moveaxis(power, -2, -1) / np.maximum(presence, 1e-6)[..., None] + np.float32(1e-30)
    telling = presence >= min(LEAST_PRESENCE, presence.max())
    for axis in range(len(grid), -1, -1):
        power, telling = _spread(power, telling, axis)
    # The spectrum's shape is smoothed apart from its level, so that steep band edges stay steep.
    logs = np.log(power)
    outline = logs.mean(axis=tuple(range(logs.ndim - 1)))
    logs = smooth_along(smooth_along(logs - outline, -1), -1)
    # A fault or a bright spot looks like noise, but only in the one or two windows that hold it.
    logs = smooth_along(median_along(logs, -2, 1), -2)
    for axis in range(len(grid)):
        logs = median_along(logs, axis, 2)
    return NoiseMap(frame, np.moveaxis(np.exp(logs + outline), -1, -2))


def _spread(power: np.ndarray, telling: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """Give windows that say too little the power of the nearest one along `axis` that says enough."""
    if telling.all():
        return power, telling
    steps = np.arange(telling.shape[axis])
    distance = np.where(np.moveaxis(telling, axis, -1)[..., None, :], abs(steps[:, None] - steps), len(steps))
    nearest = np.moveaxis(distance.argmin(axis=-1), -1, axis)
    return np.take_along_axis(power, nearest[..., None], axis), np.take_along_axis(telling, nearest, axis)
