"""The noise's colour: how its power varies with wavenumber, as it does when adjacent traces share some of it."""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from seisdenoise.methods.adaptive.controls import OUTLIER_BLOCK
from seisdenoise.methods.adaptive.noise_model.erratic import least_of, outlier_weights
from seisdenoise.numerics.envelopes import typical
from seisdenoise.numerics.local_fourier import Frame, SpaceFrame, apply_per_axis, space_windows, time_frame
from seisdenoise.numerics.noise_floor import leakage_between
from seisdenoise.numerics.smoothing import TINY, masked_quantile, power_of, smooth_along
from seisdenoise.numerics.tiling import outer_product

# The spectrum of the whole panel counts as this many time windows of a place's own. More is steadier, and less local.
POOLED_WORTH = 3.0
# A window that the sample's end cuts short smears its spectrum, so its say falls with this power of its fullness.
CUT_SHORT = 6
# A time window this many times as loud as the median one holds a spike or a passing event, and is left out.
TRANSIENT = 5.0
# A channel loses weight once its noise is this many times its neighbours'. Chance alone seldom gets there.
UNEVEN = 1.5
# Steps between two measured wavenumbers, for windows that resolve more than the measurement did.
FINER = 4


class Colour(ABC):
    channel_weights: np.ndarray | None = None  # (*space, 1): under 1 on channels noisier than their neighbours

    @abstractmethod
    def on(self, frame: Frame) -> np.ndarray:
        """The noise power in each (*space window, wavenumber, frequency), where all samples are present."""


def _channel_weights(samples: np.ndarray, known: np.ndarray) -> np.ndarray | None:
    counts = known.sum(axis=-1, keepdims=True)
    power = (samples * samples * known).sum(axis=-1, keepdims=True) / np.maximum(counts, 1)
    weights = np.minimum(UNEVEN * np.minimum(typical(power, counts > 0), 1e6) / (power + TINY), 1)
    weights = np.where(counts > 0, weights, 1).astype(np.float32)
    return weights if weights.min() < 1 else None


class SampledColour(Colour):
    """From noise alone on the panel's own traces: the (*space, time) `samples` where `known` is 1."""

    def __init__(self, samples: np.ndarray, known: np.ndarray, erratic: bool) -> None:
        self._weights = known
        if erratic:
            self.channel_weights = _channel_weights(samples, known)
            doubts = least_of(self.channel_weights, outlier_weights(samples, None, known, OUTLIER_BLOCK))
            self._weights = known if doubts is None else np.minimum(known, doubts)
        self._samples = samples * self._weights
        self._measured: dict[Frame, np.ndarray] = {}

    def on(self, frame: Frame) -> np.ndarray:
        own = Frame(frame.space, time_frame(self._samples.shape[-1], frame.time.size))
        if own not in self._measured:
            self._measured[own] = _blended(*self._sums(own), own)
        return self._measured[own]

    def _sums(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        """The power summed over time windows, and how many whole windows that is."""
        spectra = frame.time.forward(self._samples)[..., : frame.time.count]
        presence = frame.presence(self._weights)
        say = (presence / (presence.max(axis=-1, keepdims=True) + TINY)) ** CUT_SHORT
        loudness = frame.presence(self._samples) / (presence + np.float32(1e-6))
        say *= loudness <= TRANSIENT * masked_quantile(loudness, say > 0.1, 0.49)
        total = np.empty((*presence.shape[:-1], math.prod(frame.shape), frame.time.hop), np.float32)
        for window in space_windows(frame.space):
            total[window.index] = power_of(window.forward(spectra)) @ say[window.index]
        return total, (say * presence).sum(axis=-1)[..., None, None]


def _blended(total: np.ndarray, count: np.ndarray, frame: Frame) -> np.ndarray:
    """Each place keeps its own level, and borrows the shape over wavenumber from the panel as far as it must."""
    axes = tuple(range(len(frame.space)))
    inside = outer_product([axis.energies / axis.energies.max() for axis in frame.space]).astype(np.float32)
    total, count = (x * inside[..., None, None] for x in (total, count))
    for axis in axes:
        total, count = smooth_along(total, axis), smooth_along(count, axis)
    sums, little = total.mean(axis=-2, keepdims=True) + TINY, np.float32(1e-3)
    # A place with no noise to show takes the level of the quietest that has some.
    own_level = sums / (count + np.float32(1e-9))
    least_level = np.where(count > 0.3 * count.max(), own_level, own_level.max()).min(axis=axes)
    level = (sums + little * least_level) / (count + little)
    pooled = (total / level).sum(axis=axes) / (count.sum(axis=axes) + TINY)
    return (total + np.float32(POOLED_WORTH) * pooled * level) / (count + np.float32(POOLED_WORTH)) + TINY


@functools.lru_cache(maxsize=64)
def _response(axis: SpaceFrame, source_size: int) -> np.ndarray:
    """How each of `source_size` wavenumbers shows in each (window and wavenumber) of this axis."""
    count = FINER * max(source_size, axis.size)
    fine = np.arange(count) / count
    apart = abs((fine[:, None] - np.arange(source_size) / source_size + 0.5) % 1 - 0.5)
    between = np.maximum(1 - apart * source_size, 0) if source_size > 1 else np.ones((count, 1))
    gains = [abs(np.fft.ifft(matrix, count, axis=1)) ** 2 + 1e-20 for matrix in axis.forward]
    response = np.concatenate(gains) @ between
    return (response / response.sum(axis=1, keepdims=True)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class UniformColour(Colour):
    """The same all over a panel."""

    spectrum: np.ndarray  # (*wavenumber, frequency), in the order of the FFT and in the bins of a time frame

    def on(self, frame: Frame) -> np.ndarray:
        *sizes, bins = self.spectrum.shape
        matrices = [_response(axis, size) for axis, size in zip(frame.space, sizes, strict=True)]
        power = apply_per_axis([*matrices, leakage_between(frame.time.size, 2 * bins)], self.spectrum)
        power = power.reshape(*(n for axis in frame.space for n in (len(axis.places), axis.size)), -1)
        axes = 2 * len(sizes)
        power = power.transpose(*range(0, axes, 2), *range(1, axes, 2), axes)
        return power.reshape(*power.shape[: len(sizes)], -1, frame.time.hop) + TINY
