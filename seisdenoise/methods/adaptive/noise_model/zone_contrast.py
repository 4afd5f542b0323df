"""How a stretch that may be noise alone compares with the rest of its traces.

Reflections make narrow ridges in its f-k spectrum. So do stripes, tones and swell, but those are steady and go on.
"""

from typing import NamedTuple

import numpy as np

from seisdenoise.methods.adaptive.noise_model.ridges import without_ridges
from seisdenoise.numerics.lowrank.embedding import Shape
from seisdenoise.numerics.smoothing import TINY, smooth_along

# A cell is coloured this far above the white floor.
COLOURED = 2.5
# Ridges that hold under this part of the coloured power are only the top of a narrow dome.
DOME_TOP = 0.2
# The scatter in time of the ridges' log power: that of field strata is over 0.4, and of recorded noise 0.15 to 0.65.
# The second limit holds where reflections are rare. Higher ones remove more noise, and more weak geology.
STEADY, STEADY_IF_UNUSUAL = 0.35, 0.7
# Over fewer time windows than this, strata can look steady too.
LEAST_WINDOWS_TO_JUDGE = 10
# Reflections are rare above this frequency, in cycles per sample. Swell is under the second, and the arrivals.
HIGH_FREQUENCY, LOW_FREQUENCY, BELOW_ARRIVALS = 0.2, 0.05, 0.35
# Noise does not fall to under one over this, for this many time windows on end.
MOST_FADING, LULL_WINDOWS = 1.6, 4


class Contrast(NamedTuple):
    coloured: float  # the share of its power that is well above its white floor
    rise: float  # the peak of the rest, over its power
    ridge_share: float  # of its power
    ridge_height: float  # above its smooth base, in the cells where the rest adds power
    ridge_frequency: float
    arrival_frequency: float  # of what the rest adds
    scatter: float
    windows: float  # of the stretch
    fading: float  # the ridges' power, over theirs in the lulls of the rest

    @classmethod
    def between(cls, stretch: np.ndarray, rest: np.ndarray, shape: Shape) -> "Contrast":
        """Both are (wavenumber, frequency, window) powers."""
        own, other = (smooth_along(x.mean(axis=-1, dtype=float), 1) + TINY for x in (stretch, rest))
        power, frequencies = own.sum(), (np.arange(own.shape[1]) + 0.5) / (2 * own.shape[1])
        base = np.exp(without_ridges(np.log(own).reshape(*shape, -1))).reshape(own.shape)
        ridges = np.maximum(own - 2 * base, 1e-6 * own)
        # Without the weight on high frequencies, swell that grows would outweigh the arrivals.
        added = np.maximum(other - 2 * own, 1e-4 * other) * frequencies**2
        # The root lets the weaker cells of a ridge count too, which steadies the sum.
        inside, outside = (np.einsum("kf,kfw->w", np.sqrt(ridges) / own, x) + TINY for x in (stretch, rest))
        unmuted = outside[outside > min(2 * TINY, outside.max() / 2)]
        lulls = np.convolve(unmuted, np.ones(LULL_WINDOWS) / LULL_WINDOWS, "valid")
        return cls(
            coloured=np.maximum(own - COLOURED * np.quantile(own, 0.125, axis=0), 0).sum() / power,
            rise=rest.sum(axis=(0, 1)).max() / power,
            ridge_share=ridges.sum() / power,
            ridge_height=np.exp(np.average(np.log(own / base), weights=added)),
            ridge_frequency=np.average(frequencies, weights=ridges.sum(axis=0)),
            arrival_frequency=np.average(frequencies, weights=added.sum(axis=0)),
            scatter=np.log(inside).std(),
            windows=len(inside),
            fading=inside.mean() / np.quantile(lulls, 0.15),
        )

    @classmethod
    def usual(cls, contrasts: list["Contrast"]) -> "Contrast":
        return cls(*np.median(contrasts, axis=0))

    @property
    def fades(self) -> bool:
        return self.fading > MOST_FADING

    @property
    def may_be_reflections(self) -> bool:
        if self.ridge_share < DOME_TOP * self.coloured:
            return False
        is_swell = self.ridge_frequency < min(LOW_FREQUENCY, BELOW_ARRIVALS * self.arrival_frequency)
        is_unusual = is_swell or self.ridge_frequency > HIGH_FREQUENCY
        if is_unusual:
            return self.fades or self.scatter > STEADY_IF_UNUSUAL
        return self.fades or self.scatter > STEADY or self.windows < LEAST_WINDOWS_TO_JUDGE
