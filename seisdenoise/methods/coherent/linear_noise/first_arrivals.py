"""When the first arrival comes on each trace, and what that says about the velocity of the signal."""

from dataclasses import dataclass

import numpy as np

from seisdenoise.methods.coherent.selective import Panel
from seisdenoise.numerics.smoothing import TINY, block_means, median_along

BLOCKS = 250
# An arrival has this many times the mean power before it, and at least this part of its trace's peak power.
RISE, FAINTEST = 12, 1e-5
# In m/s. Water and wet ground carry P waves faster than this, and few soils carry surface waves as fast.
USUAL_LIMIT, FOOT = 1200.0, 0.3048
# In any unit, what is slower than the first arrival by the first factor is noise, and within the second is signal.
WELL_BEHIND, JUST_BEHIND = 2.2, 1.45
# A first arrival that is slow and of a lower frequency than this is ground roll itself, and no P wave in dry soil.
LEAST_P_HZ = 30.0


def usual_limit(in_feet: bool) -> float:
    return USUAL_LIMIT / FOOT if in_feet else USUAL_LIMIT


def straight_line(distances: np.ndarray, times: np.ndarray) -> tuple[float, float]:
    """The intercept and slope, by medians that bad picks do not move."""
    order, half = np.argsort(distances), len(distances) // 2
    near, far = order[:half], order[-half:]
    slope = float(np.median((times[far] - times[near]) / np.maximum(distances[far] - distances[near], 1e-9)))
    return float(np.median(times - slope * distances)), slope


@dataclass(frozen=True, eq=False)
class FirstArrivals:
    traces: np.ndarray  # those that have one
    times_s: np.ndarray
    hz: float

    @classmethod
    def on(cls, panel: Panel) -> "FirstArrivals | None":
        # Differences lift the P waves over ground roll, bias and drift.
        data, block = panel.traces, max(panel.traces.shape[1] // BLOCKS, 2)
        slopes = np.diff(data, prepend=data[:, :1])
        power = block_means(slopes, slopes, block)
        before = (np.cumsum(power, axis=1) / np.arange(1, power.shape[1] + 1))[:, :-3]
        ahead = (power[:, 2:-1] + power[:, 3:]) / 2
        rises = (ahead > RISE * before) & (ahead > FAINTEST * power.max(axis=1, keepdims=True))
        rises[:, 0] = False
        traces = np.flatnonzero(rises.any(axis=1))
        if len(traces) < max(int(data.any(axis=1).sum()) // 3, 6):
            return None
        picks = (rises[traces].argmax(axis=1) + 3) * block
        opening = np.minimum(picks[:, None] + np.arange(12 * block), data.shape[1] - 1)
        values, changes = (np.take_along_axis(x[traces], opening, 1).var(axis=1) for x in (data, slopes))
        hz = float(np.median(np.sqrt(changes / (values + TINY)))) / (2 * np.pi * panel.interval_s)
        return cls(traces, panel.start_s + picks * panel.interval_s, hz)

    def fit_to(self, distances: np.ndarray) -> float:
        """How well the times follow these distances of all the traces, by rank, from -1 to 1."""
        ranks = [np.argsort(np.argsort(x, kind="stable")) for x in (distances[self.traces], self.times_s)]
        return float(np.asarray(np.corrcoef(np.stack(ranks)))[0, 1]) if np.ptp(self.times_s) else 0.0

    def start_at_source(self, distances: np.ndarray) -> bool:
        """Whether these can be distances from the source. A line that reaches time zero far from it shows not."""
        intercept = straight_line(distances[self.traces], self.times_s)[0]
        return self.fit_to(distances) > 0.5 and intercept > -0.5 * np.median(self.times_s)

    def apex(self, energies: np.ndarray) -> float | None:
        """The place nearest to the source, in traces; or None if the times make no V."""
        times, numbers = median_along(self.times_s, 0, 2), np.arange(len(energies))
        early = times <= times.min() + 0.25 * np.ptp(times)
        earliest = float(self.traces[times.argmin()] if early[0] or early[-1] else np.median(self.traces[early]))
        loudest = float(median_along(energies, 0, 1).argmax())
        fits = [self.fit_to(abs(numbers - place)) for place in (earliest, loudest)]
        # Where the picks are poor, the loudest traces are the better guide.
        apex = earliest if fits[0] > 0.9 or fits[0] > fits[1] + 0.2 else loudest
        return apex if self.fit_to(abs(numbers - apex)) > 0.7 and times.min() < 0.4 * times.max() else None

    def velocity_limits(self, distances: np.ndarray, usual: float | None) -> tuple[float, float]:
        """The velocity under which a linear event is surely noise, and that above which it is surely not.

        `usual` is the `usual_limit`, if the distances are lengths. Those that pass for metres may still be feet.
        """
        own = distances[self.traces]
        far = own >= np.median(own)
        slowness = max(float(np.median(self.times_s[far] / np.maximum(own[far], 1e-9))), 1e-12)
        slope = straight_line(own[far], self.times_s[far])[1]
        along_the_line = 1 / (WELL_BEHIND * float(np.clip(slope, slowness / 3, slowness)))
        if usual is None:
            return along_the_line, max(along_the_line, 1 / (JUST_BEHIND * slowness))
        sure = 1 / max(JUST_BEHIND * slope * (self.hz > LEAST_P_HZ), 1 / usual)
        if slope <= 0 or not self.start_at_source(distances):
            return sure, sure
        return max(sure, 1 / (WELL_BEHIND * slowness)), max(sure, along_the_line, 1 / (JUST_BEHIND * slowness))
