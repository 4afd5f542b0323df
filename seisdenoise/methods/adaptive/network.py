"""Learned shrinkage of local Fourier coefficients: the compiled path and its NumPy twin."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisdenoise.lowrank.embedding import Shape
from seisdenoise.native.loader import call_kernel
from seisdenoise.native.simd import real_lanes

# Networks for coloured noise read two more.
FEATURES, COLOUR_FEATURES = 18, 2
_DIP_STEPS = (-4, -2, -1, 1, 2, 4)


class Cells(NamedTuple):
    """One spatial window. The bin count is even, and the time windows are padded to a whole number of lanes."""

    data: np.ndarray  # (wavenumber, frequency, time window)
    pilot: np.ndarray  # the same of an earlier estimate of the signal
    precision: np.ndarray  # one over the noise power, with a single wavenumber if the noise is white
    gaps: np.ndarray  # (time window): the part of the data that is missing
    floor: np.ndarray  # (frequency, time window): the precision if the noise were no more than its white floor

    def first(self, windows: int) -> "Cells":
        return Cells(*(array[..., :windows] for array in self))


@dataclass(frozen=True, eq=False)
class Network:
    """Three layers, each (inputs + 1, outputs) with its biases last. The hidden widths are multiples of 4."""

    layers: tuple[np.ndarray, ...]

    def __call__(self, features: np.ndarray) -> np.ndarray:
        for layer in self.layers[:-1]:
            features = np.maximum(features @ layer[:-1] + layer[-1], 0)
        return features @ self.layers[-1][:-1] + self.layers[-1][-1]

    @functools.cached_property
    def packed(self) -> np.ndarray:
        padded = [np.pad(layer, [(0, 0), (0, -layer.shape[1] % 4)]).ravel() for layer in self.layers]
        return np.concatenate(padded).astype(np.float32)


@functools.lru_cache(maxsize=64)
def neighbours(shape: Shape, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows (wavenumber * bins + frequency) beside each wavenumber, and along each coefficient's dip."""
    index = np.arange(np.prod(shape)).reshape(shape)
    beside = [np.roll(index, step, axis).ravel() for axis, n in enumerate(shape) if n > 1 for step in (-1, 1)]
    signed = np.stack(np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in shape), indexing="ij")).reshape(
        len(shape), -1, 1, 1
    )
    here = np.arange(bins)[:, None]
    there = here + np.array(_DIP_STEPS)
    there = np.clip(np.where((there < 0) | (there >= bins), 2 * here - there, there), 0, bins - 1)
    # A plane wave's wavenumber grows with frequency. Bin f lies at f + 1/2.
    scaled = np.rint(signed * (there + 0.5) / (here + 0.5)).astype(np.int64)
    same_dip = np.ravel_multi_index(tuple(scaled), shape, mode="wrap") * bins + there
    return np.ascontiguousarray(np.stack(beside, axis=1) * bins, np.int64), np.ascontiguousarray(same_dip, np.int64)


def _ratio(coefficients: np.ndarray, precision: np.ndarray) -> np.ndarray:
    return (coefficients.real**2 + coefficients.imag**2) * precision


def _either_side(levels: np.ndarray, axis: int) -> np.ndarray:
    mirrored = np.pad(np.arange(levels.shape[axis]), 1, mode="reflect")
    return (levels.take(mirrored[:-2], axis) + levels.take(mirrored[2:], axis)) / 2


def features_of(cells: Cells, shape: Shape) -> list[np.ndarray]:
    """Signal-to-noise ratios, squeezed to between 0 and 1, of each coefficient and of its neighbours."""
    data, pilot, precision, gaps, floor = cells
    beside, same_dip = neighbours(shape, data.shape[1])
    features = []
    for ratio in (_ratio(data, precision), _ratio(pilot, precision)):
        levels = ratio / (ratio + 2)
        features += [
            levels,
            ratio / (ratio + 20),
            levels[beside // data.shape[1]].mean(axis=1),
            _either_side(levels, 1),
            _either_side(levels, 2),
            levels.reshape(-1, data.shape[2])[same_dip].mean(axis=2),
            np.broadcast_to(levels.mean(axis=0), data.shape),
            np.broadcast_to(levels.mean(axis=2, keepdims=True), data.shape),
        ]
    # A gap spreads the signal that it lacks over all wavenumbers, as noise would be.
    spread = np.broadcast_to(gaps * _ratio(data, precision).mean(axis=0), data.shape)
    features += [ratio / (ratio + 2) for ratio in (_ratio(data - pilot, precision), spread)]
    if len(precision) > 1:
        above_floor = _ratio(pilot, floor)
        features += [(floor - precision) / (floor + 3 * precision + 1e-30), above_floor / (above_floor + 6)]
    return features


def candidates_of(data: np.ndarray, pilot: np.ndarray, precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The noise is a mix of these two. Both fade for values far above the noise level, which therefore always stay."""
    return data / (1 + _ratio(data, precision) / 4), (data - pilot) / (1 + _ratio(data - pilot, precision) / 30)


def noise_in(cells: Cells, shape: Shape, used: int, network: Network, solver: str) -> np.ndarray:
    """The part of the data that is noise, written over it. The first `used` time windows are real."""
    data = cells.data
    wavenumbers, bins, windows = data.shape
    if solver == "exact":
        real = cells.first(used)
        gains = network(np.stack(features_of(real, shape), axis=-1))
        own, guided = candidates_of(real.data, real.pilot, real.precision)
        data[..., :used] = gains[..., 0] * own + gains[..., 1] * guided
        return data
    beside, same_dip = neighbours(shape, bins)
    widths = [layer.shape[1] for layer in network.layers[:2]]
    levels = np.zeros(2 * bins * (wavenumbers * (windows + 3) + 2 * windows), np.float32)
    call_kernel(
        "shrink",
        *(*cells, 0 if len(cells.precision) == 1 else bins * windows, wavenumbers, bins, windows, used),
        *(beside, beside.shape[-1], same_dip, same_dip.shape[-1]),
        *(network.packed, *widths, levels, real_lanes(bins * (len(network.layers[0]) + sum(widths) + 4))),
    )
    return data
