"""The ambient noise of each trace, from the evidence of time: noise lasts all through a trace, and arrivals do not.

Aliasing, statics and irregular offsets spread signal over all wavenumbers, so on a gather the quiet wavenumbers
overstate the noise. What a trace holds at its quietest bounds it.
"""

from dataclasses import dataclass

import numpy as np

from seisdenoise.methods.adaptive.noise_model.fk_spectrum import Colour
from seisdenoise.numerics.local_fourier import Frame, TimeFrame, apply_per_axis, time_frame
from seisdenoise.numerics.noise_floor import leakage_between
from seisdenoise.numerics.smoothing import (
    TINY,
    block_means,
    masked_quantile,
    median_along,
    power_of,
    running_sum,
    smooth_along,
)

WINDOW_SAMPLES = 32
# Windows count as quiet up to this factor above the quietest tenth. Wider lets in signal; narrower makes a low guess.
QUIET_PART, QUIET_SPREAD, QUIET_BIAS = 0.1, 2.0, 1.1
# The same for short blocks, which fit before the first break where a window does not.
BRIEF_PART, BRIEF_SPREAD, BRIEF_SLACK = 0.04, 2.7, 1.5
# A trace whose quiet level lasts under this share of it may hold coda even there. Its noise is taken to be at most this
# many times what it and its neighbours hold at their very start, before the first breaks.
STEADY_SHARE, LEAD_IN_SLACK = 0.5, 2.0
# The noise map may stand this far above the ambient noise, which is itself measured with some scatter.
CEILING = 1.5
# What is removed is given back where it stands this many times above the ambient noise. Noise seldom does.
GIVE_BACK = 2.0


def _running_mean(values: np.ndarray, axis: int, reach: int) -> np.ndarray:
    return running_sum(values, axis, reach) / np.float32(2 * reach + 1)


def _quiet(power: np.ndarray, usable: np.ndarray, reach: int, part: float, spread: float) -> np.ndarray:
    """The quiet times of (trace, ..., time) power. Neighbours share in the choice, or chance lows would make it."""
    weights = usable.astype(np.float32)
    logs = np.log(power + TINY) * weights
    logs -= weights * logs.sum(axis=-1, keepdims=True) / np.maximum(weights.sum(axis=-1, keepdims=True), 1)
    logs = _running_mean(logs, 0, reach) / (_running_mean(weights, 0, reach) + np.float32(1e-6))
    usable = np.broadcast_to(usable, logs.shape)
    return usable & (logs <= masked_quantile(logs, usable, part) + np.log(spread))


def _mean_where(power: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return (power * chosen).sum(axis=-1) / np.maximum(chosen.sum(axis=-1), 1).astype(np.float32) + TINY


def _quiet_spectra(traces: np.ndarray, known: np.ndarray, frame: TimeFrame) -> np.ndarray:
    spectra, presence = frame.forward(traces)[..., : frame.count], known @ frame.shares.T
    power = power_of(spectra) / np.maximum(presence, 1e-3)[:, None]
    usable = (presence > 0.8 * presence.max(axis=-1, keepdims=True))[:, None]
    quiet = _quiet(_running_mean(power, 1, 2), usable, 1, QUIET_PART, QUIET_SPREAD)
    noise = smooth_along(_mean_where(power, quiet), 1)
    # Each trace keeps its own level, and borrows some of its spectrum's shape from its neighbours.
    level = noise.mean(axis=1, keepdims=True)
    return np.float32(QUIET_BIAS) * level * smooth_along(noise / level, 0)


def _brief_quiet_power(traces: np.ndarray, known: np.ndarray, stretch: float) -> np.ndarray:
    block = max(round(min(traces.shape[1] / 50, 6 * stretch)), 4)
    power, share = (block_means(x, x, block) for x in (traces, known))
    power, usable = (power[:, 1:] + power[:, :-1]) / 2, np.minimum(share[:, 1:], share[:, :-1]) > 0.99
    quiet = _quiet(power, usable, 2, BRIEF_PART, BRIEF_SPREAD)
    level = np.where(quiet.any(axis=1), _mean_where(power, quiet), np.inf)
    lead_in = power[:, 0] + TINY
    starts_quiet = usable[:, 0] & (lead_in < BRIEF_SPREAD * level)
    if starts_quiet.sum() < 3:
        return level
    rows = np.arange(len(traces))
    nearby = np.exp(np.interp(rows, rows[starts_quiet], median_along(np.log(lead_in[starts_quiet]), 0, 3)))
    bound = LEAD_IN_SLACK * np.maximum(nearby, lead_in * starts_quiet)
    return np.where(quiet.mean(axis=1) < STEADY_SHARE, np.minimum(level, bound), level)


def _peaks_cut(spectra: np.ndarray, most_mean: np.ndarray) -> np.ndarray:
    """Each spectrum cut off at the height that leaves it this mean. Signal that leaked in makes its peaks."""
    ordered, bins = np.sort(spectra, axis=1), spectra.shape[1]
    below = np.cumsum(ordered, axis=1) - ordered
    height = ((bins * most_mean[:, None] - below) / (bins - np.arange(bins))).max(axis=1, keepdims=True)
    return np.minimum(spectra, height).astype(np.float32) + TINY


@dataclass(frozen=True, eq=False)
class Ambient:
    frame: TimeFrame
    spectra: np.ndarray  # (*space, frequency): the power in a whole window

    @classmethod
    def measure(cls, data: np.ndarray, known: np.ndarray, stretch: float) -> "Ambient":
        samples = data.shape[-1]
        frame = time_frame(samples, 4 * max(round(min(WINDOW_SAMPLES * stretch, samples / 2) / 4), 2))
        live = known.any(axis=-1)
        spectra = np.full((*live.shape, frame.hop), TINY)
        traces, present = data[live], known[live]
        most_mean = BRIEF_SLACK * _brief_quiet_power(traces, present, stretch)
        spectra[live] = _peaks_cut(_quiet_spectra(traces, present, frame), most_mean)
        return cls(frame, spectra)

    @property
    def power(self) -> np.ndarray:
        """(*space, 1)."""
        return self.spectra.mean(axis=-1, keepdims=True)

    def at_least(self, colour: Colour, frame: Frame, gain: np.ndarray) -> "Ambient":
        """Raised to the noise measured on traces with this gain, since their quietest times understate swell."""
        by_window = colour.on(Frame(frame.space, self.frame)).mean(axis=-2)
        to_traces = [(axis.shares / axis.shares.sum(axis=0)).T for axis in frame.space]
        return Ambient(self.frame, np.maximum(self.spectra, apply_per_axis(to_traces, by_window) / gain**2))

    def ceiling(self, frame: Frame, gain: np.ndarray) -> np.ndarray:
        """The most noise in each (*space window, frequency, time window) of traces that carry this gain."""
        live = (self.power > 2 * TINY).astype(np.float32)
        spectra = self.spectra @ leakage_between(frame.time.size, self.frame.size).T
        gains = frame.time.powers(gain) / frame.presence(None)
        shares = [axis.shares for axis in frame.space]
        power = apply_per_axis(shares, spectra[..., None] * gains[..., None, :])
        return np.float32(CEILING) * power / (apply_per_axis(shares, live)[..., None] + np.float32(1e-6))

    def within(self, removed: np.ndarray, known: np.ndarray, erratic: np.ndarray | None, strength: float) -> np.ndarray:
        """The part of what was removed that this noise accounts for. Where `erratic` is 1, all of it is noise."""
        frame = self.frame
        spectra = frame.forward(removed)
        cells = spectra[..., : frame.count]
        expected = self.spectra[..., None] * np.maximum(known @ frame.shares.T, 0.05)[..., None, :]
        ratio = np.minimum(power_of(cells), 1e6 * expected) / expected
        # An arrival is loud over some traces, frequencies and windows. One very loud cell is enough too.
        around = np.minimum(ratio, 30)
        for axis in (-3, -2, -1) * 2:
            around = smooth_along(around, axis)
        share = np.minimum(np.float32(GIVE_BACK * max(strength, 1)) / (np.maximum(around, ratio / 6) + 1e-9), 1) ** 2
        if erratic is not None:
            share = np.maximum(share, np.minimum(8 * erratic @ frame.shares.T, 1)[..., None, :])
        cells *= share
        return frame.inverse(spectra)
