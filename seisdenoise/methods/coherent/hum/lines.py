"""Which frequencies stand above their surroundings for the whole length of the traces."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisdenoise.numerics.smoothing import (
    TINY,
    block_power,
    edge_taper,
    held,
    interpolated,
    peak_offset,
    power_of,
    quick_length,
)

# The spectrum is sampled this many times as finely as the record resolves it. Widths below are in resolved bins.
PADDING = 2
BACKGROUND_BINS, LINE_BINS = 16, 3
# A tone has this many times the power of the bins just beside it, up to so many away.
NARROW, SIDE_BINS = 4, 7
# One trace's height counts up to this in the panel's evidence, so that a bad channel does not speak for the rest.
MOST_VOTE = 30
# Noise reaches this many times its background once in 10^11 bins; but the background itself is only an estimate.
LONE_HEIGHT = 40
# Evidence is in units of its own scatter. On one trace, chance gives 18 about once in 10^5 bins.
PLAIN = 18
# A tone has at least this part of its mean amplitude in each third of the trace. Ringing arrivals have not.
STEADY, PARTS = 0.45, 3
# Under this many cycles in the record, a tone cannot be told from a narrow-band wavelet.
# Under 10 Hz, swell and ground roll ring for as long.
LEAST_CYCLES, LEAST_HZ = 30, 10.0
# A trace has a known line at this height, which chance gives to about one in a thousand.
CARRIED = 8


@dataclass(frozen=True, eq=False)
class Line:
    hz: float
    heights: np.ndarray  # on each trace: the power over the background

    @property
    def height(self) -> float:
        return float(self.heights.max())

    @property
    def carriers(self) -> np.ndarray:
        """The traces that have the line. The more of them show it plainly, the less each must prove."""
        share = np.mean(self.heights > CARRIED)
        return np.flatnonzero(self.heights > CARRIED * (1 - 2 * share))


def _band_levels(power: np.ndarray, width: int) -> np.ndarray:
    """The mean of exponentially distributed powers in each band, by a median that lines do not move."""
    padded = np.pad(power, [(0, 0), (0, -power.shape[1] % width)], mode="reflect")
    middle = np.sort(padded.reshape(len(power), -1, width), axis=-1)[..., width // 2]
    # Rounding leaves lines of its own this far down, in data that has no noise.
    return middle / np.float32(np.log(2)) + np.float32(1e-13) * power.max(axis=1, keepdims=True) + TINY


def _whitened(traces: np.ndarray, recorded: np.ndarray) -> np.ndarray:
    samples = traces.shape[1]
    length = quick_length(samples)
    spectra = np.fft.rfft(traces * edge_taper(samples, samples // 16), length)
    levels = np.log(_band_levels(power_of(spectra), BACKGROUND_BINS))
    spectra *= np.exp(np.float32(-0.5) * interpolated(levels, BACKGROUND_BINS, spectra.shape[1]))
    return np.fft.irfft(spectra, length)[:, :samples] * recorded


def _against_arrivals(traces: np.ndarray, whitened: np.ndarray) -> np.ndarray:
    """Weights that are the inverse of the local power. No stretch outweighs the quieter half by much.

    Whitening shows arrivals that bias and swell would hide, and hides those of a narrow band, so both forms count.
    """
    block = max(traces.shape[1] // 48, 4)
    powers = (block_power(x, block) for x in (np.diff(traces, prepend=traces[:, :1]), whitened))
    one, other = (
        x / (np.median(x, axis=1, keepdims=True) + 1e-9 * x.max(axis=1, keepdims=True) + TINY) for x in powers
    )
    return interpolated(1 / (1 + np.maximum(one, other)), block, traces.shape[1])


@dataclass(frozen=True, eq=False)
class LineSpectrum:
    whitened: np.ndarray  # (trace, time)
    weights: np.ndarray
    heights: np.ndarray  # (trace, frequency): power over the background
    evidence: np.ndarray  # (frequency,), from all the traces
    interval_s: float
    step_hz: float

    @classmethod
    def of(cls, traces: np.ndarray, recorded: np.ndarray, interval_s: float) -> "LineSpectrum":
        samples, width = traces.shape[1], PADDING * BACKGROUND_BINS
        whitened, length = _whitened(traces, recorded), PADDING * quick_length(samples)
        weights = _against_arrivals(traces, whitened) * edge_taper(samples, samples // 4) * recorded
        power = power_of(np.fft.rfft(whitened * weights, length))
        levels = np.pad(_band_levels(power, width), [(0, 0), (1, 1)], mode="edge")
        # The higher side counts, or the edge of the data's band would pass for a line.
        background = np.maximum(levels[:, 1:-1], np.maximum(levels[:, :-2], levels[:, 2:]))
        heights = power / held(background, width, power.shape[1])
        votes = np.minimum(heights, MOST_VOTE).sum(axis=0) / max(np.count_nonzero(traces.any(axis=1)), 1)
        # Like traces are not independent witnesses, so the scatter is measured and not assumed.
        usual, high = np.quantile(votes, [0.5, 0.84])
        evidence = (votes - usual) / max(high - usual, 0.15)
        return cls(whitened, weights, heights, evidence, interval_s, 1 / (length * interval_s))

    @property
    def resolution_hz(self) -> float:
        return 1 / (self.whitened.shape[1] * self.interval_s)

    def bins_of(self, hz: np.ndarray | float) -> np.ndarray:
        return np.minimum(np.rint(np.divide(hz, self.step_hz)).astype(int), len(self.evidence) - 1)

    def is_resolved(self, hz: np.ndarray | float) -> np.ndarray:
        """Whether a frequency is far enough from zero and from Nyquist for its phase to be told."""
        return np.minimum(hz, 0.5 / self.interval_s - hz) > LINE_BINS / 2 * self.resolution_hz

    def peak_near(self, hz: float) -> Line:
        """The top within one resolved bin, by a parabola through the logarithms."""
        centre = int(np.clip(self.bins_of(hz), PADDING + 1, len(self.evidence) - PADDING - 2))
        near = self.heights[:, centre - PADDING - 1 : centre + PADDING + 2]
        profile = np.log(near.sum(axis=0) + TINY)
        top = int(profile[1:-1].argmax()) + 1
        fraction = peak_offset(*profile[top - 1 : top + 2].astype(float))
        return Line(float(centre + top - PADDING - 1 + fraction) * self.step_hz, near[:, 1:-1].max(axis=1))

    def is_tone(self, hz: float) -> bool:
        """Whether it keeps its phase and its size all through the traces that have most of it."""
        strongest = np.argsort(self.heights[:, self.bins_of(hz)])[-16:]
        return self._is_narrow(hz) and self._is_steady(hz, strongest)

    def _is_narrow(self, hz: float) -> bool:
        """A wave that keeps its phase is as narrow as the record can resolve. Ringing and a wavelet's band are not."""
        centre, steps = int(self.bins_of(hz)), np.arange(PADDING * LINE_BINS, PADDING * SIDE_BINS + 1)
        first = max(centre - steps[-1], 0)
        # At each frequency its own highest traces count, or picking them would make a line out of chance.
        highest = np.sort(self.heights[:, first : centre + steps[-1] + 1], axis=0)[-16:]
        spectrum, centre = np.sqrt(np.mean(highest**2, axis=0)), centre - first
        sides = [spectrum[side[(side >= 0) & (side < len(spectrum))]] for side in (centre - steps, centre + steps)]
        beside = max((np.median(side) for side in sides if side.size), default=np.inf)
        return bool(spectrum[max(centre - 1, 0) : centre + 2].max() > NARROW * beside)

    def _is_steady(self, hz: float, strongest: np.ndarray) -> bool:
        samples = self.whitened.shape[1]
        wave = np.exp(-2j * np.pi * hz * self.interval_s * np.arange(samples)).astype(np.complex64)
        starts, weights = np.arange(PARTS) * samples // PARTS, self.weights[strongest]
        sums, totals = (
            np.add.reduceat(x, starts, axis=1) for x in (self.whitened[strongest] * weights * wave, weights)
        )
        # Each trace counts by the height of its line, and each part by its weight: one under arrivals says little.
        mean = abs(sums.sum(axis=1, keepdims=True)) / (totals.sum(axis=1, keepdims=True) + TINY)
        say = self.heights[strongest, self.bins_of(hz)][:, None] * totals / (totals.sum(axis=1, keepdims=True) + TINY)
        ratios = abs(sums) / (totals * mean + TINY)
        slack = 0.02 * say.sum()
        return bool((((say * ratios).sum(axis=0) + slack) / (say.sum(axis=0) + slack + TINY)).min() > STEADY)

    def lines_apart_from(self, taken_hz: Sequence[float]) -> list[Line]:
        """Plain, steady lines, the highest first."""
        highest, reach = self.heights.max(axis=0), PADDING * LINE_BINS
        total = self.heights.sum(axis=0)
        is_top = total == sliding_window_view(np.pad(total, reach), 2 * reach + 1).max(axis=1)
        hz = self.step_hz * np.arange(len(total))
        lowest_hz = max(LEAST_CYCLES * self.resolution_hz, LEAST_HZ)
        is_plain = (self.evidence > PLAIN) | (highest > LONE_HEIGHT)
        tops = np.flatnonzero(is_top & is_plain & self.is_resolved(hz) & (hz > lowest_hz))
        lines = [self.peak_near(hz[top]) for top in tops[np.argsort(-highest[tops])]]
        apart = LINE_BINS * self.resolution_hz
        return [
            line for line in lines if all(abs(line.hz - other) > apart for other in taken_hz) and self.is_tone(line.hz)
        ]
