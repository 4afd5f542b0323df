"""Where a panel's noise colour comes from: what the user names, else a quiet zone, else the data itself."""

from typing import NamedTuple

import numpy as np

from seisdenoise.methods.adaptive.controls import Controls, axis_count
from seisdenoise.methods.adaptive.noise_model.fk_spectrum import Colour, SampledColour, UniformColour
from seisdenoise.methods.adaptive.noise_model.quiet_zone import find_quiet_zone, traces_free_of_arrivals
from seisdenoise.methods.adaptive.noise_model.steady_noise import find_steady_colour
from seisdenoise.methods.base import CORRELATED_NOISE, WARNING

# More of a long stretch of noise adds little but time and memory, and a volume has many traces to learn from.
MOST_LINE_SAMPLES, MOST_VOLUME_SAMPLES = 512, 160
FROM_RECORD = f"{CORRELATED_NOISE} in the noise record"
FROM_WINDOW = f"{CORRELATED_NOISE} in the noise window"
FROM_QUIET_ZONE = f"{CORRELATED_NOISE} in the quiet zone before the first arrivals (--noise-colour white ignores it)"
FROM_DATA = f"{CORRELATED_NOISE} that is steady all through the data (--noise-colour white ignores it)"
WHITE = "found no spatial correlation in the noise, and took it as independent from trace to trace"
_REMEDY = "and was not used there; move --noise-tmin and --noise-tmax to noise alone, or give --noise-record"
WINDOW_MUTED = f"{WARNING}the noise window is muted on most traces of some data, {_REMEDY}"
WINDOW_HOLDS_ARRIVALS = f"{WARNING}the noise window holds arrivals in some of the data, {_REMEDY}"


class NoiseSource(NamedTuple):
    """What the user says about the noise."""

    searches: bool = True
    window: slice | None = None
    record: np.ndarray | None = None  # its (wavenumber, frequency) spectrum along a line, in the panel's units

    def scaled(self, gain: float) -> "NoiseSource":
        return self if self.record is None else self._replace(record=self.record * np.float32(min(gain, 1e6) ** 2))


class Found(NamedTuple):
    colour: Colour | None
    findings: set[str]


def _most_samples(data: np.ndarray) -> int:
    return MOST_LINE_SAMPLES if axis_count(data.shape[:-1]) == 1 else MOST_VOLUME_SAMPLES


def _in_window(data: np.ndarray, known: np.ndarray | None, times: slice, controls: Controls) -> Found:
    present = np.ones_like(data[..., times]) if known is None else known[..., times]
    if present[data.any(axis=-1)].mean() < 0.5:
        return Found(None, {WINDOW_MUTED})
    free = traces_free_of_arrivals(data, times, axis_count(data.shape[:-1]))
    if free is None:
        return Found(None, {WINDOW_HOLDS_ARRIVALS})
    samples, present = (x[..., : _most_samples(data)] for x in (data[..., times], present * free[..., None]))
    return Found(SampledColour(samples, present, controls.erratic), {FROM_WINDOW})


def _searched(data: np.ndarray, known: np.ndarray | None, controls: Controls, is_raw: bool) -> Found:
    zone = find_quiet_zone(data, known, axis_count(data.shape[:-1]), is_raw)
    if zone is None or zone.is_doubtful:
        steady = find_steady_colour(data, known, controls.noise_frame(data.shape))
        if steady or zone is None:
            return Found(steady, {FROM_DATA if steady else WHITE})
    count = min(int(zone.ends.max()), _most_samples(data))
    present = (np.arange(count) < zone.ends[..., None]) * (1 if known is None else known[..., :count])
    return Found(SampledColour(data[..., :count], present.astype(np.float32), controls.erratic), {FROM_QUIET_ZONE})


def find_colour(
    data: np.ndarray, known: np.ndarray | None, controls: Controls, source: NoiseSource, is_raw: bool
) -> Found:
    if source.record is not None:
        # The record runs along the fastest axis that is long enough, and says nothing of the others.
        along = max((axis for axis, n in enumerate(data.shape[:-1]) if n > 2), default=0)
        shape = [len(source.record) if axis == along else 1 for axis in range(data.ndim - 1)]
        return Found(UniformColour(source.record.reshape(*shape, -1)), {FROM_RECORD})
    stated = Found(None, set()) if source.window is None else _in_window(data, known, source.window, controls)
    if stated.colour or not source.searches:
        return stated
    colour, findings = _searched(data, known, controls, is_raw)
    return Found(colour, findings | stated.findings)
