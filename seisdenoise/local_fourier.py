"""The local Fourier transform: half-overlapping sine windows in time and along each spatial axis."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from seisdenoise.native.simd import LANES

# Past an edge, a window sees the data mirrored and fading over this many traces. Zeros there would dim the edge.
MIRROR_TRACES = 4


def sine(size: int) -> np.ndarray:
    return np.sin(np.pi * (np.arange(size) + 0.5) / size)


def apply_per_axis(matrices: Sequence[np.ndarray], array: np.ndarray) -> np.ndarray:
    """Apply one matrix to each of the leading axes."""
    for axis, matrix in enumerate(matrices):
        before, after = array.shape[:axis], array.shape[axis + 1 :]
        if after:
            array = (matrix @ array.reshape(math.prod(before), array.shape[axis], -1)).reshape(*before, -1, *after)
        else:
            array = array @ matrix.T
    return array


@dataclass(frozen=True, eq=False)
class SpaceFrame:
    """Window k covers `places[k]`. Its transform has unit rows, so white noise keeps its power."""

    size: int
    places: list[slice]
    forward: list[np.ndarray]
    inverse: list[np.ndarray]
    shares: np.ndarray  # (window, position): each position's part in a window's power
    energies: np.ndarray  # of each window's taper, which is less where it overhangs


@functools.lru_cache(maxsize=256)
def space_frame(length: int, size: int, overhang: bool = True, mirror: int = MIRROR_TRACES) -> SpaceFrame:
    """With `overhang`, windows reach past both ends, so that edge traces lie near the middle of one."""
    if length < 3 and overhang:
        size, starts = 1, np.arange(length)
    elif overhang:
        size = min(size, 2 * math.ceil(0.75 * length))
        count = math.ceil(length / (size // 2) + 0.5)
        starts = size // 2 * np.arange(count) - (size // 2 * (count + 1) - length) // 2
    else:
        size = min(size, length)
        starts = np.linspace(0, length - size, math.ceil(2 * (length - size) / size) + 1).round().astype(int)
    reach = starts[:, None] + np.arange(size)
    beyond = np.maximum(np.maximum(-reach, reach - length + 1), 0)
    mirrored = np.minimum(reach % (2 * length), -(reach + 1) % (2 * length))
    tapers = np.zeros((len(starts), length))
    np.add.at(tapers, (np.arange(len(starts))[:, None], mirrored), sine(size) * (beyond == 0))
    energies, total = (tapers**2).sum(axis=1), (tapers**2).sum(axis=0)
    waves = np.exp(-2j * np.pi / size * np.outer(np.arange(size), np.arange(size))) * sine(size)
    places, forward, inverse = [], [], []
    for positions, distance in zip(mirrored, beyond, strict=True):
        places.append(slice(int(positions.min()), int(positions.max()) + 1))
        gather = positions[:, None] == np.arange(length)[places[-1]]
        analysis = waves * np.exp(-((distance / mirror) ** 2)) @ gather
        norms = np.linalg.norm(analysis, axis=1, keepdims=True) + 1e-3
        synthesis = waves.conj() * (distance == 0) @ gather * norms / size / total[places[-1]]
        forward.append((analysis / norms).astype(np.complex64))
        inverse.append(np.ascontiguousarray(synthesis.T, np.complex64))
    return SpaceFrame(size, places, forward, inverse, (tapers**2 / energies[:, None]).astype(np.float32), energies)


@dataclass(frozen=True)
class SpaceWindow:
    index: tuple[int, ...]
    frames: Sequence[SpaceFrame]

    @property
    def place(self) -> tuple[slice, ...]:
        return tuple(frame.places[k] for frame, k in zip(self.frames, self.index, strict=True))

    def forward(self, spectra: np.ndarray) -> np.ndarray:
        """This window of (*space, frequency, time window), as (wavenumber, frequency, time window)."""
        return self.transform(spectra[self.place])

    def transform(self, own_spectra: np.ndarray) -> np.ndarray:
        """The same, given only this window's traces."""
        matrices = [frame.forward[k] for frame, k in zip(self.frames, self.index, strict=True)]
        return apply_per_axis(matrices, own_spectra).reshape(-1, *own_spectra.shape[-2:])

    def add(self, coefficients: np.ndarray, spectra: np.ndarray) -> None:
        matrices = [frame.inverse[k] for frame, k in zip(self.frames, self.index, strict=True)]
        spectra[self.place] += apply_per_axis(
            matrices, coefficients.reshape(*(f.size for f in self.frames), *spectra.shape[-2:])
        )


def space_windows(frames: Sequence[SpaceFrame]) -> Iterator[SpaceWindow]:
    return (SpaceWindow(index, frames) for index in itertools.product(*(range(len(f.places)) for f in frames)))


class TimeFrame:
    """Frequencies lie halfway between the usual bins, so all `size / 2` of them are complex and alike."""

    def __init__(self, length: int, size: int) -> None:
        self.length, self.size, self.hop = length, size, size // 2
        self.count = math.ceil(length / self.hop) + 1
        self.padded_count = -(-self.count // LANES) * LANES
        self.frequencies = (np.arange(self.hop) + 0.5) / size  # cycles per sample
        waves = np.exp(-2j * np.pi * np.outer(np.arange(size), self.frequencies)) * sine(size)[:, None]
        self._forward = (waves / math.sqrt(self.hop)).astype(np.complex64).view(np.float32)
        self._inverse = np.ascontiguousarray(self._forward.T)
        times = np.arange(length) + self.hop * (1 - np.arange(self.count))[:, None]
        tapers = np.where((times >= 0) & (times < size), sine(size)[times % size], 0)
        self.shares = (tapers**2 / self.hop).astype(np.float32)

    def _chunks(self, traces: int) -> Iterator[slice]:
        step = max(2**15 // self.length, 1)
        return (slice(start, start + step) for start in range(0, traces, step))

    def forward(self, data: np.ndarray) -> np.ndarray:
        """(*space, time) to (*space, frequency, window), with windows of zeros up to a whole number of lanes."""
        traces = data.reshape(-1, self.length)
        spectra = np.zeros((len(traces), self.hop, self.padded_count), np.complex64)
        for chunk in self._chunks(len(traces)):
            blocks = np.zeros((len(traces[chunk]), self.count + 1, self.hop), np.float32)
            blocks.reshape(len(blocks), -1)[:, self.hop : self.hop + self.length] = traces[chunk]
            flat = blocks.reshape(-1, self.hop)
            both = flat @ self._forward[: self.hop]
            both[:-1] += flat[1:] @ self._forward[self.hop :]
            spectra[chunk, :, : self.count] = both.view(np.complex64).reshape(blocks.shape)[:, :-1].swapaxes(1, 2)
        return spectra.reshape(*data.shape[:-1], self.hop, -1)

    def inverse(self, spectra: np.ndarray) -> np.ndarray:
        rows = spectra.reshape(-1, self.hop, self.padded_count)
        traces = np.empty((len(rows), self.length), np.float32)
        for chunk in self._chunks(len(rows)):
            flat = (
                np.ascontiguousarray(rows[chunk, :, : self.count].swapaxes(1, 2))
                .view(np.float32)
                .reshape(-1, self.size)
            )
            blocks = flat @ self._inverse[:, self.hop :]
            blocks[:-1] += flat[1:] @ self._inverse[:, : self.hop]
            traces[chunk] = blocks.reshape(-1, self.count * self.hop)[:, : self.length]
        return traces.reshape(*spectra.shape[:-2], self.length)


time_frame = functools.lru_cache(maxsize=64)(TimeFrame)


@dataclass(frozen=True)
class Frame:
    space: tuple[SpaceFrame, ...]
    time: TimeFrame

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.space)

    def presence(self, weights: np.ndarray | None) -> np.ndarray:
        """The part of the noise power that samples with these weights leave in each (*space window, time window)."""
        if weights is None:
            return self.time.shares.sum(axis=1)
        return apply_per_axis([axis.shares for axis in self.space], (weights * weights) @ self.time.shares.T)
