"""Amplitude conditioning of a gather: the growth of its noise, coupling and decay."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisdenoise.flow.conditioning.base import Conditioning
from seisdenoise.methods.conditioner import Gather
from seisdenoise.numerics.dips import predicted_by_neighbours
from seisdenoise.numerics.envelopes import typical
from seisdenoise.numerics.local_fourier import Frame
from seisdenoise.numerics.noise_floor import estimate_noise, nominal_noise_frame
from seisdenoise.numerics.smoothing import (
    TINY,
    block_means,
    block_power,
    interpolated,
    median_along,
    smooth_along,
    smooth_product,
)

# Noise counts as growing if it doubles in power, and this share of its windows lie within this factor of one curve.
LEAST_GROWTH, STEADY_SHARE, STEADY_FACTOR = 2.0, 0.85, 1.7
# A weak trace is lifted by no more than one over this, or its noise would swamp its neighbours.
WEAKEST_COUPLING = 0.4
LEAST_COUPLING_VARIANCE = 0.003
COUPLING_BLOCK, DECAY_BLOCK = 12, 24
# Amplitudes are evened out only above this many times the noise power. Below it the noise must stay level.
DECAY_KNEE = 50


@dataclass(frozen=True, eq=False)
class _Balance(Conditioning):
    name = "balance"
    factors: np.ndarray

    def apply(self, traces: np.ndarray) -> np.ndarray:
        return traces * self.factors

    def undo(self, noise: np.ndarray) -> np.ndarray:
        return noise / self.factors


class NoiseGrowth(_Balance):
    """A gain that levels noise which grows alike on all traces, as after a gain for spreading. Coda never grows."""

    @classmethod
    def find(cls, gather: Gather, frame: Frame | None = None) -> Self | None:
        frame = frame or nominal_noise_frame(gather.data.shape, gather.stretch)
        logs = (
            np.log(estimate_noise(gather.data, gather.holes, frame).power).mean(axis=-2).reshape(-1, frame.time.count)
        )
        logs -= np.median(logs, axis=1, keepdims=True)
        curve = np.minimum.accumulate(np.median(logs, axis=0)[::-1])[::-1]
        is_steady = np.mean(abs(logs - curve) < np.log(STEADY_FACTOR)) >= STEADY_SHARE
        if len(curve) < 4 or curve[-2] - curve[1] < np.log(LEAST_GROWTH) or not is_steady:
            return None
        return cls(np.exp(-0.5 * (curve - curve[0]) @ frame.time.shares / frame.time.shares.sum(axis=0)))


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


class Coupling(_Balance):
    """Gains that make each trace as strong as its neighbours, and of their polarity."""

    @classmethod
    def find(cls, gather: Gather) -> Self | None:
        """None if they are so already."""
        data, known, stretch = gather.data, gather.known, gather.stretch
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
                return cls(1 / gains) if turn else None
            # An uncertain gain, such as that of a trace of noise, stays near 1.
            slopes = 1 + (slopes - 1) * 4 * scatter / (4 * scatter + variances)
            gains[live] = np.where(slopes < -WEAKEST_COUPLING, slopes, np.maximum(slopes, WEAKEST_COUPLING))
        return cls(1 / gains)


class Decay(_Balance):
    """A smooth gain that lowers the strong arrivals, so that they leak less into weak places. Bursts do not move it."""

    @classmethod
    def find(cls, gather: Gather, noise_power: float | None = None) -> Self:
        data, stretch = gather.data, gather.stretch
        block = min(round(DECAY_BLOCK * stretch), data.shape[-1])
        power = smooth_product(data, data, block)
        if noise_power is None:
            noise_power = float(np.quantile(power[power > 0], 0.1)) if power.any() else 0.0
        for axis in range(power.ndim - 1):
            power = smooth_along(smooth_along(median_along(power, axis, 2), axis), axis)
        gain = 1 / np.sqrt(1 + power.astype(float) / (DECAY_KNEE * noise_power + 1e-12 * float(power.max()) + 1e-30))
        return cls(interpolated(gain.astype(np.float32), block, data.shape[-1]))
