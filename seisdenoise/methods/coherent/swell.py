"""Swell noise: loud, low-frequency patches on adjacent traces.

The power in each cell of time and frequency is modelled as the signal's level times its spectrum, plus the swell's
level times its own. Arrays are (trace, frequency, time window), and levels have no frequency axis.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisdenoise.methods.base import Detection, Setting
from seisdenoise.methods.coherent.rebuilding import Spectrogram, no_louder_than, spectrum_under, within_the_data
from seisdenoise.methods.coherent.selective import Found, Panel, SelectiveMethod, decibels
from seisdenoise.methods.parameters import parameter
from seisdenoise.numerics.lowrank.embedding import Shape
from seisdenoise.numerics.smoothing import TINY, power_of, running_sum, smoothed, widened

# Patches are sought below this frequency. Their spectrum is then followed as high as it reaches.
SEARCH_HZ = 12.0
# Longer windows part the swell's band from the signal's more sharply, and blur the ends of patches.
WINDOW_PERIODS, LEAST_WINDOWS = 3.84, 1.25
# An arrival is this alike on traces that lie `LAG` apart. Swell is not, though adjacent traces share some of it.
WAVE_LIKENESS, LAG = 0.55, 3
# Ground roll leans, coming later from trace to trace, and is partly a wave. Swell scores less than this on the two.
GROUND_ROLL = 0.6
# A patch goes on, for a few cells, while it has this many times the power that the signal would have.
FRINGE, FRINGE_CELLS, LEAST_CELLS = 4.0, 3, 4
# Swell under this part of the signal's power is left.
FAINTEST = 0.05
# Patches that are this weak beside the signal under them are more likely its own low frequencies.
LEAST_STRENGTH_DB = -6
ROUNDS = 3


def _wave_likeness(spectra: np.ndarray) -> np.ndarray:
    """(trace, window): how much of the power is one wave of any dip, aliased or not."""
    products, power = np.zeros_like(spectra), power_of(spectra)
    sizes, pairs = np.zeros_like(power), slice(LAG // 2, LAG // 2 - LAG)
    products[pairs] = spectra[LAG:] * spectra[:-LAG].conj()
    sizes[pairs] = (power[LAG:] + power[:-LAG]) / 2
    shared, whole = (running_sum(smoothed(x, 2), 0, 6) for x in (products, sizes))
    return smoothed(abs(shared).sum(axis=1), 1) / (smoothed(whole.sum(axis=1), 1) + TINY)


def _leaning(loudness: np.ndarray) -> float:
    """For (trace, window) power that is zero outside patches: how steadily its middle moves in time."""
    weights = np.sqrt(loudness)
    totals = weights.sum(axis=1)
    middles = weights @ np.arange(weights.shape[1]) / (totals + TINY)
    steps = np.sign(middles[LAG:] - middles[:-LAG]) * (totals[LAG:] > 0) * (totals[:-LAG] > 0)
    say = np.sqrt(np.minimum(totals[LAG:], totals[:-LAG]))
    net, count = (running_sum(x, 0, 5) for x in (steps, abs(steps)))
    return float(say @ (abs(net) / np.maximum(count, 10)) / (say.sum() + TINY))


class _Signal(NamedTuple):
    level: np.ndarray
    spectrum: np.ndarray
    ambient: np.ndarray

    @classmethod
    def shown_by(cls, power: np.ndarray, low: int, clean: np.ndarray) -> "_Signal":
        level = power[:, low + low // 2 :].sum(axis=1) + TINY
        ambient = spectrum_under(power, np.ones_like(level), clean, 0.15)
        return cls(level, spectrum_under(power, level, clean * np.sqrt(level)), ambient)

    @property
    def power(self) -> np.ndarray:
        return self.level[:, None] * self.spectrum + self.ambient


def _patches(
    spectra: np.ndarray, power: np.ndarray, recorded: np.ndarray, low: int, threshold: float, is_stated: bool
) -> tuple[np.ndarray, _Signal] | None:
    """The (trace, window) cells that hold swell. The second round judges the signal without the first's patches."""
    clean, low_power = recorded, power[:, :low].sum(axis=1)
    is_wave = _wave_likeness(spectra[:, :low]) > WAVE_LIKENESS
    for _ in range(2):
        signal = _Signal.shown_by(power, low, clean)
        excess = (power[:, :low] / (signal.power[:, :low] + TINY)).mean(axis=1)
        loud = (excess > threshold) & (low_power > np.median(signal.level[recorded])) & recorded
        # The outer windows hold the traces' made-up ends, and swell lasts longer than an arrival.
        loud[:, :2] = loud[:, -2:] = False
        loud &= widened(running_sum(loud.astype(int), 1, 1) >= min(3, loud.shape[1] - 4), 1)
        seeds = loud & ~is_wave
        if np.count_nonzero(seeds) < LEAST_CELLS:
            return None
        if not is_stated and _leaning(low_power * loud) + 2 * is_wave[loud].mean() > GROUND_ROLL:
            return None
        cells = seeds
        for _ in range(FRINGE_CELLS):
            cells = widened(cells, 0, 1) & (excess > min(FRINGE, threshold)) & recorded
        clean = recorded & ~cells if (recorded & ~cells).any() else recorded
    return cells, signal


def _powers(power: np.ndarray, cells: np.ndarray, signal: _Signal, low: int) -> tuple[np.ndarray, np.ndarray]:
    """The signal's and the swell's. Above the search band, the swell is the tail of its own spectrum."""
    level = np.maximum(power - signal.power, 0)[:, :low].sum(axis=1) * cells
    # The patches that lie on the weakest signal show that spectrum best.
    swell = level[:, None] * spectrum_under(power, level + TINY, np.sqrt(level / signal.level) + TINY * cells)
    for _ in range(ROUNDS):
        total = (swell + signal.power + TINY)[:, low:]
        say = signal.spectrum[low:] / total
        seen, expected = (smoothed(x.sum(axis=1), 0) for x in (say * (power[:, low:] / total), say))
        signal = signal._replace(level=signal.level * (seen / (expected + TINY)))
    signal_power = np.minimum(signal.power, 2 * smoothed(power, 1))
    swell[:, :low] = np.maximum(smoothed(power, 1) - signal_power, swell / 2)[:, :low] * cells[:, None]
    return signal_power, swell * (swell > FAINTEST * signal_power)


def _detection(cells: np.ndarray, signal_power: np.ndarray, swell_power: np.ndarray, hz: np.ndarray) -> Detection:
    under, over = ((power * cells[:, None]).sum(axis=(0, 2), dtype=float) for power in (signal_power, swell_power))
    strength_db = decibels(over.sum() / (under.sum() + 1e-30))
    reach_hz = float(hz[np.argmax(np.cumsum(over) >= 0.9 * over.sum())] + hz[0])
    where = f"patches on {np.count_nonzero(cells.any(axis=1)):,} of {len(cells):,} traces"
    evidence = f"{where}, mostly below {reach_hz:.0f} Hz, at {strength_db:+.0f} dB to the signal under them"
    return Detection(strength_db, evidence, {"noise_fmax": round(reach_hz, 1)})


@dataclass(frozen=True, kw_only=True)
class Swell(SelectiveMethod):
    """Removes high-amplitude, low-frequency patches on adjacent traces, and rebuilds the signal under them."""

    name = "swell"
    seeks = "swell noise"
    spares_arrivals = "first"
    panel_traces = (128, 640, 32)
    panel_bytes_per_sample = 96
    least_traces = 8
    least_samples = 64
    uses_kernels = True

    noise_fmax: float | None = parameter(
        None,
        float,
        "The noise is sought below this frequency, and taken even if it looks like ground roll",
        unit="Hz",
        least=1e-3,
        most=1e12,
        unset="auto",
    )
    excess: float = parameter(
        15.0, float, "How far a patch must stand above the signal there", unit="dB", least=3, most=60
    )

    def conflict(self, setting: Setting) -> str | None:
        if (self.noise_fmax or 0) > (most_hz := 0.25 / setting.interval_s):
            return f"noise_fmax leaves too little of the band to show the signal; give {most_hz:g} Hz or less"
        return None

    def too_small(self, shape: Shape, setting: Setting) -> str | None:
        least_s = LEAST_WINDOWS * WINDOW_PERIODS / (self.noise_fmax or SEARCH_HZ)
        if setting.samples * setting.interval_s < least_s:
            return f"it needs {1000 * least_s:.0f} ms, to part the swell's band from the signal's"
        return super().too_small(shape, setting)

    def find(self, panel: Panel) -> Found | None:
        top_hz = self.noise_fmax or SEARCH_HZ
        gram = Spectrogram.for_panel(panel, WINDOW_PERIODS / top_hz)
        if not gram.recorded.any():
            return None
        spectra, low = gram.of(panel.traces), gram.bins_below(top_hz)
        power = smoothed(power_of(spectra), 2)
        if not (found := _patches(spectra, power, gram.recorded, low, 10 ** (self.excess / 10), bool(self.noise_fmax))):
            return None
        signal_power, swell_power = _powers(power, *found, low)
        detection = _detection(found[0], signal_power, swell_power, gram.hz)
        if detection.strength_db < LEAST_STRENGTH_DB and not self.noise_fmax:
            return None
        noise = no_louder_than(spectra, gram.noise_under(spectra, signal_power, swell_power, self.solver))
        return Found(within_the_data(panel.traces, gram.traces(noise)), detection)
