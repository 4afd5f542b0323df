"""Amplitude conditioning of a gather: bias, the growth of its noise, coupling and decay."""

from dataclasses import dataclass

import numpy as np

from seisdenoise.local_fourier import Frame
from seisdenoise.methods.adaptive.dips import predicted_by_neighbours
from seisdenoise.methods.adaptive.envelopes import typical
from seisdenoise.methods.adaptive.noise import estimate_noise
from seisdenoise.smoothing import (
    TINY,
    block_means,
    block_power,
    interpolated,
    median_along,
    smooth_along,
    smooth_product,
)

BIAS_BLOCKS = 32
# Noise counts as growing if it doubles in power, and this share of its windows lie within this factor of one curve.
LEAST_GROWTH, STEADY_SHARE, STEADY_FACTOR = 2.0, 0.85, 1.7
# A weak trace is lifted by no more than one over this, or its noise would swamp its neighbours.
WEAKEST_COUPLING = 0.4
LEAST_COUPLING_VARIANCE = 0.003
COUPLING_BLOCK, DECAY_BLOCK = 12, 24
# Amplitudes are evened out only above this many times the noise power. Below it the noise must stay level.
DECAY_KNEE = 50


@dataclass(frozen=True, eq=False)
class Scaling:
    factors: np.ndarray

    def apply(self, traces: np.ndarray) -> np.ndarray:
        return traces * self.factors

    def undo(self, noise: np.ndarray) -> np.ndarray:
        return noise / self.factors


def bias_of(data: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Each trace's constant, from its quiet blocks: a loud arrival would move a plain mean."""
    block = min(max(data.shape[-1] // BIAS_BLOCKS, 8), data.shape[-1])
    count = data.shape[-1] // block
    blocks, whole = (x[..., : count * block].reshape(*x.shape[:-1], count, block) for x in (data, known))
    means = blocks.mean(axis=-1, dtype=float)
    # A block on the crest of a slow wave varies little within itself, but differs from those beside it.
    step = np.minimum(*((means - np.roll(means, shift, axis=-1)) ** 2 for shift in (1, -1)))
    weights = whole.min(axis=-1) / (blocks.var(axis=-1) + step / 2 + 1e-24)
    total = weights.sum(axis=-1, keepdims=True) + 1e-30
    bias = (means * weights).sum(axis=-1, keepdims=True) / total
    # Within three standard errors it is noise, and should go with the rest.
    return np.where(bias**2 * block * total > 9, bias, 0).astype(np.float32)


def find_noise_growth(data: np.ndarray, known: np.ndarray | None, frame: Frame) -> Scaling | None:
    """A gain that levels noise which grows alike on all traces, as after a gain for spreading. Coda never grows."""
    logs = np.log(estimate_noise(data, known, frame).power).mean(axis=-2).reshape(-1, frame.time.count)
    logs -= np.median(logs, axis=1, keepdims=True)
    curve = np.minimum.accumulate(np.median(logs, axis=0)[::-1])[::-1]
    is_steady = np.mean(abs(logs - curve) < np.log(STEADY_FACTOR)) >= STEADY_SHARE
    if len(curve) < 4 or curve[-2] - curve[1] < np.log(LEAST_GROWTH) or not is_steady:
        return None
    return Scaling(np.exp(-0.5 * (curve - curve[0]) @ frame.time.shares / frame.time.shares.sum(axis=0)))


def _regression(
    data: np.ndarray, pilot: np.ndarray, gains: np.ndarray, usual: np.ndarray, block: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each trace's amplitude against the pilot's, and its variance. Blocks count less the worse they fit."""
    misfit = data - np.float32(1.2) * gains * pilot
    weights = 1 / (block_power(misfit, block) + np.float32(0.1) * usual + np.float32(1e-20)).astype(float)
    shared, own = (weights * block_means(x, pilot, block) for x in (data, pilot))
    total = own.sum(axis=-1, keepdims=True) + 1e-12
    slope = shared.sum(axis=-1, keepdims=True) / total
    return slope, ((shared - slope * own) ** 2).sum(axis=-1, keepdims=True) / total**2 + 1e-6 / total


def find_coupling(data: np.ndarray, known: np.ndarray, stretch: float) -> Scaling | None:
    """Gains that make each trace as strong as its neighbours, and of their polarity. None if they are so already."""
    block, live = min(round(COUPLING_BLOCK * stretch), data.shape[-1]), known.any(axis=-1)
    usual, gains = typical(block_power(data, block)), np.ones((*live.shape, 1), np.float32)
    for turn in range(2):
        balanced = data / gains
        calming = np.sqrt(np.minimum(3 * usual / (block_power(balanced, block) + TINY), 1))
        pilot = predicted_by_neighbours(balanced * interpolated(calming, block, data.shape[-1]), stretch) * known
        slopes, variances = (x[live] for x in _regression(data, pilot, gains, usual, block))
        around = median_along(abs(slopes), 0, 7) + 1e-9
        slopes, variances = slopes / around, variances / around**2
        scatter = (1.48 * np.median(abs(abs(slopes) - 1))) ** 2 - np.median(variances)
        if scatter < max(np.median(variances), LEAST_COUPLING_VARIANCE):
            return Scaling(1 / gains) if turn else None
        # An uncertain gain, such as that of a trace of noise, stays near 1.
        slopes = 1 + (slopes - 1) * 4 * scatter / (4 * scatter + variances)
        gains[live] = np.where(slopes < -WEAKEST_COUPLING, slopes, np.maximum(slopes, WEAKEST_COUPLING))
    return Scaling(1 / gains)


def find_decay(data: np.ndarray, noise_power: float, stretch: float) -> Scaling:
    """A smooth gain that tames the loud arrivals, so that they leak less into quiet places. Bursts do not move it."""
    block = min(round(DECAY_BLOCK * stretch), data.shape[-1])
    power = smooth_product(data, data, block)
    for axis in range(power.ndim - 1):
        power = smooth_along(smooth_along(median_along(power, axis, 2), axis), axis)
    gain = 1 / np.sqrt(1 + power.astype(float) / (DECAY_KNEE * noise_power + 1e-12 * float(power.max()) + 1e-30))
    return Scaling(interpolated(gain.astype(np.float32), block, data.shape[-1]))
