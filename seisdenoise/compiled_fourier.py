"""The local Fourier transform by compiled kernels. Its powers are those of `local_fourier`; its phases differ."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from seisdenoise.local_fourier import Frame, SpaceFrame, TimeFrame, sine, space_windows
from seisdenoise.native.loader import call_kernel
from seisdenoise.native.simd import LANES, complex_lanes
from seisdenoise.smoothing import power_of
from seisdenoise.system.threads import runs_of, shared_out

SAMPLES_PER_TASK = 2**18


def _packed(cosines: np.ndarray, sines: np.ndarray) -> np.ndarray:
    """Two square matrices in the order that `multiply_halves` reads them: two rows of each at a time."""
    both = np.pad(np.stack([cosines, sines], axis=-1), [(0, len(cosines) % 2), (0, 0), (0, 0)])
    return both.reshape(-1, 2, len(cosines), 2).swapaxes(1, 2).astype(np.float32).ravel()


def _about_middle(frequencies: np.ndarray, size: int) -> np.ndarray:
    """The phase of each frequency over the first half of a window."""
    return 2 * np.pi * np.outer(frequencies, np.arange((size + 1) // 2) - (size - 1) / 2)


@functools.lru_cache(maxsize=64)
def _time_matrices(frame: TimeFrame) -> tuple[np.ndarray, np.ndarray]:
    phases, taper = _about_middle(frame.frequencies, frame.size), sine(frame.size)[: frame.hop] / math.sqrt(frame.hop)
    cosines, sines = np.cos(phases) * taper, -np.sin(phases) * taper
    return _packed(cosines, sines), _packed(cosines.T, sines.T)


@functools.lru_cache(maxsize=64)
def _axis_numbers(axis: SpaceFrame) -> np.ndarray:
    """For each window: its tapers for reading and for adding back, and its matrices forth and back."""
    size, half = axis.size, (axis.size + 1) // 2
    phases = _about_middle(np.arange(half) / size, size)
    cosines, sines = np.cos(phases), np.sin(phases)
    # Wavenumber zero has no sine, and Nyquist no cosine, so they share a row.
    sines[0] = 0 if size % 2 else np.sin(_about_middle(np.array([0.5]), size))
    # Folding adds the middle trace of an odd window to itself.
    once = np.where(np.arange(half) == size // 2, 0.5, 1)
    numbers = []
    for reading, writing, norms in zip(axis.reading_tapers, axis.writing_tapers, axis.norms, strict=True):
        cosine_norms, sine_norms = norms[:half, None], norms[[size // 2, *range(1, half)], None]
        forth = _packed(cosines * once / cosine_norms, sines / sine_norms)
        numbers += [reading, writing, forth, _packed((cosines * cosine_norms).T, (sines * sine_norms).T)]
    return np.concatenate(numbers, dtype=np.float32)


@functools.lru_cache(maxsize=64)
def _space_tables(space: Sequence[SpaceFrame]) -> tuple[np.ndarray, int, np.ndarray, np.ndarray, int]:
    axes, places, numbers = [], list[np.ndarray](), list[np.ndarray]()
    for index, axis in enumerate(space):
        axes += [axis.size, len(axis.places), sum(map(len, places)), sum(map(len, numbers))]
        stride = math.prod(later.length for later in space[index + 1 :])
        # Nothing is added back to mirrored traces, and another thread may be adding to them.
        written = np.clip(axis.reach, 0, axis.length - 1)
        places.append(stride * np.stack([axis.mirrored, written], axis=1).ravel())
        numbers.append(_axis_numbers(axis))
    cells = math.prod(axis.size for axis in space)
    return np.array(axes, np.int64), len(space), np.concatenate(places, dtype=np.int64), np.concatenate(numbers), cells


class Room:
    """Memory for spectra that is used again and again. Fresh memory costs about as much as filling it."""

    def __init__(self) -> None:
        self._arrays = list[np.ndarray]()

    def take(self, count: int, size: int) -> list[np.ndarray]:
        if len(self._arrays) < count or len(self._arrays[0]) < 2 * LANES * size:
            self._arrays.clear()
            # Frames differ in their padding. The part that stays untouched costs nothing.
            self._arrays += [complex_lanes(size + size // 2) for _ in range(count)]
        return self._arrays[:count]


@dataclass(frozen=True)
class CompiledFrame:
    frame: Frame

    @property
    def traces(self) -> int:
        return math.prod(axis.length for axis in self.frame.space)

    @property
    def cells(self) -> int:
        return math.prod(self.frame.shape)

    @property
    def groups(self) -> int:
        return self.frame.time.padded_count // LANES

    def window_arguments(self, spare_cells: int = 0) -> tuple[np.ndarray | int, ...]:
        """What the kernels take to transform windows, with working room for one thread."""
        own, tapers = np.empty(2 * self.cells + len(self.frame.space), np.int64), np.empty(2 * self.cells, np.float32)
        work = complex_lanes(spare_cells + 2 * max(self.frame.shape) + 4)
        return self.traces, self.frame.time.hop, self.groups, *_space_tables(self.frame.space), own, tapers, work

    @property
    def spectra_size(self) -> int:
        return self.frame.time.hop * self.groups * self.traces

    def clear(self, spectra: np.ndarray) -> None:
        runs = runs_of(2 * LANES * self.spectra_size, 4 * SAMPLES_PER_TASK)
        shared_out(lambda run: spectra[run].fill(0), runs)

    def _along_time(self, kernel: str, data: np.ndarray, matrix: np.ndarray, *arrays: np.ndarray) -> None:
        time, data = self.frame.time, np.ascontiguousarray(data, np.float32)

        def transform(run: slice) -> None:
            blocks = np.zeros(4 * time.hop * (self.groups + 1) * LANES, np.float32)
            sizes = (run.start, run.stop, self.traces, time.length, time.hop, self.groups)
            call_kernel(kernel, data, *sizes, matrix, arrays[0], blocks, complex_lanes(4 * time.hop), *arrays[1:])

        shared_out(transform, runs_of(self.traces, SAMPLES_PER_TASK // time.length))

    def spectra(self, data: np.ndarray, room: np.ndarray | None = None) -> np.ndarray:
        spectra = complex_lanes(self.spectra_size) if room is None else room
        self._along_time("to_spectra", data, _time_matrices(self.frame.time)[0], spectra)
        return spectra

    def subtracted(self, data: np.ndarray, spectra: np.ndarray) -> np.ndarray:
        """The data less the traces that these spectra stand for."""
        result = np.empty(data.shape, np.float32)
        self._along_time("subtract_spectra", data, _time_matrices(self.frame.time)[1], spectra, result)
        return result

    def powers(self, spectra: np.ndarray, windows: slice) -> np.ndarray:
        """Of some space windows, counted in order, as (wavenumber, space window, frequency, padded time window)."""
        time = self.frame.time
        powers = np.empty((self.cells, windows.stop - windows.start, time.hop, time.padded_count), np.float32)
        call_kernel("window_powers", spectra, windows.start, windows.stop, *self.window_arguments(self.cells), powers)
        return powers


def window_powers(data: np.ndarray, frame: Frame, compiled: bool) -> Callable[[slice], np.ndarray]:
    """A function that gives `CompiledFrame.powers` of this data, by the kernels or by NumPy."""
    if compiled:
        kernels = CompiledFrame(frame)
        return functools.partial(kernels.powers, kernels.spectra(data))
    spectra, windows = frame.time.forward(data), list(space_windows(frame.space))
    return lambda run: np.stack([power_of(window.forward(spectra)) for window in windows[run]], axis=1)
