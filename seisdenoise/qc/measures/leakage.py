"""How much signal a filter removed, judged without a clean answer.

Noise in the difference spreads evenly over wavenumber, and an event gathers at a few. The energy that stands out in
local f-k spectra of the difference is taken as leaked signal, and so are arrivals whose envelopes are gone. Leakage is
their amplitude as a part of the whole signal, kept and leaked: 0 means none was removed, and 1 means all of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from seisdenoise.numerics.agc import agc
from seisdenoise.numerics.local_fourier import Frame, space_frame, space_windows, time_frame
from seisdenoise.numerics.noise_floor import quiet_level
from seisdenoise.numerics.smoothing import median_along, smooth_along
from seisdenoise.numerics.wavelet_scale import stretch_of
from seisdenoise.qc.measures.lost_arrivals import lost_power
from seisdenoise.qc.measures.section import WHOLE_GATHER, WHOLE_LINE, Panel

WINDOW_TRACES, WINDOW_SAMPLES = 32, 48
LEAST_TRACES, LEAST_SAMPLES = 8, 16
# A cell is coherent above this many times the noise power. Noise gets there once in 3,000 cells.
COHERENT = 8.0
# Where little signal is left, the map compares with this part of the section's mean instead.
MAP_FLOOR = 0.3
# Local damage sets the figure at these parts of its own: that of the worst section, and of erased traces. Lower
# parts would hide it in a large survey, and higher ones would let the scatter of good results set the figure.
WORST_SECTION, ERASED_TRACES = 0.7, 0.5
# One trace that is taken for a bad one is no damage.
LEAST_ERASED = 2
# The top of the colour scale of its maps.
MOST_LEAKAGE_SHOWN = 0.6


@dataclass(frozen=True)
class Place:
    where: str
    position: float
    time_ms: float
    leakage: float


@dataclass(frozen=True, eq=False)
class Leakage:
    leaked_energy: float
    kept_energy: float
    erased: float  # how much of their signal's amplitude the worst few traces have lost, if that is most of it
    map: np.ndarray
    worst: list[Place]


def _pooled(parts: Sequence[Leakage]) -> float:
    leaked = sum(part.leaked_energy for part in parts)
    return float(np.sqrt(leaked / (leaked + sum(part.kept_energy for part in parts)))) if leaked else 0.0


def overall(parts: Sequence[Leakage], suspects: Sequence[Leakage] = ()) -> float:
    """`parts` are spread evenly. `suspects` were picked for their looks, and so count only as local damage."""
    local = (max(WORST_SECTION * _pooled([part]), ERASED_TRACES * part.erased) for part in (*parts, *suspects))
    return max(_pooled(parts), *local)


def coherent_part(section: np.ndarray, stretch: float) -> np.ndarray:
    traces, samples = section.shape
    size = 4 * round(min(WINDOW_SAMPLES * stretch, samples) / 4)
    frame = Frame((space_frame(traces, WINDOW_TRACES),), time_frame(samples, size))
    spectra = frame.time.forward(section)
    coherent = np.zeros_like(spectra)
    for window in space_windows(frame.space):
        cells = window.forward(spectra)
        power = np.abs(cells) ** 2
        limit = COHERENT * smooth_along(smooth_along(quiet_level(power), 0), 0)
        window.add(cells * (power > limit), coherent)
    return frame.time.inverse(coherent)


def _worst(panel: Panel, leakage: np.ndarray, apart: tuple[int, int]) -> list[Place]:
    left, places = leakage.copy(), []
    for _ in range(3):
        x, t = np.unravel_index(np.argmax(left), left.shape)
        if left[x, t] < 0.01:
            break
        position, time_ms = float(panel.across.values[x]), round(float(panel.down.values[t]), 6)
        section = "" if panel.title in (WHOLE_LINE, WHOLE_GATHER) else f"{panel.title}: "
        where = f"{section}{panel.across.label} {position:.10g}, {time_ms:g} ms"
        places.append(Place(where, position, time_ms, round(float(left[x, t]), 4)))
        left[max(x - apart[0], 0) : x + apart[0], max(t - apart[1], 0) : t + apart[1]] = 0
    return places


def _even_gains(section: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Smooth gains that let weak traces count as much as strong ones, and late events as much as early ones."""
    unit, live = np.abs(section).max() or 1, section.any(axis=1)
    scaled, by_trace = section / unit, np.ones((len(section), 1))
    if live.any():
        strengths = np.sqrt((scaled[live] ** 2).sum(axis=1) / np.count_nonzero(section[live], axis=1))
        by_trace[live, 0] = 1 / np.maximum(median_along(strengths, 0, 3), 1e-9)
    typical = np.sqrt(((scaled * by_trace) ** 2).sum(axis=0) / np.maximum(np.count_nonzero(section, axis=0), 1))
    in_time = agc(typical, max(len(typical) / 4, 200))
    return by_trace / unit, np.minimum(in_time, 100 * in_time.min()).astype(np.float32)


def measure_leakage(panel: Panel) -> Leakage | None:
    """None for a time slice, or a section too small to tell events from noise."""
    before = panel.volumes["input"]
    if panel.interval_s is None or len(before) < LEAST_TRACES or before.shape[1] < LEAST_SAMPLES or not before.any():
        return None
    given, left = (x - np.median(x, axis=1, keepdims=True) * (x != 0) for x in (before, panel.volumes["output"]))
    by_trace, in_time = _even_gains(given)
    gain = by_trace * in_time
    given, left = ((x * gain).astype(np.float32) for x in (given, left))
    removed, stretch = (panel.difference * gain).astype(np.float32), stretch_of(given)
    # Noise is steady in the recorded amplitudes, and not under the gain in time.
    lost = lost_power(given / in_time, left / in_time, removed / in_time, stretch) * in_time**2
    leaked, kept = np.maximum(coherent_part(removed, stretch).astype(float) ** 2, lost), left.astype(float) ** 2
    lost_shares = lost.sum(axis=1) / (lost.sum(axis=1) + kept.sum(axis=1) + 1e-300)
    # A trace of noise alone has little to keep, and any chance peak in it would seem to be all of its signal.
    lost_shares[lost.sum(axis=1) < 0.2 * np.square(given, dtype=float).sum(axis=1)] = 0
    erased = np.sort(lost_shares)[-LEAST_ERASED]
    blur = (4, 8 * stretch)
    local_leaked, local_kept = (ndimage.gaussian_filter(energy, blur, truncate=3) for energy in (leaked, kept))
    local = np.sqrt(local_leaked / (local_leaked + local_kept + MAP_FLOOR * (kept + leaked).mean() + 1e-300))
    if erased > 0.5:
        # The blur would spread a few traces too thin to be found.
        along_traces = (ndimage.gaussian_filter1d(energy, blur[1], truncate=3) for energy in (lost, kept))
        trace_lost, trace_kept = (energy * (lost_shares > 0.5)[:, None] for energy in along_traces)
        local = np.maximum(local, np.sqrt(trace_lost / (trace_lost + trace_kept + MAP_FLOOR * (kept + leaked).mean())))
    worst = _worst(panel, local, (30, round(60 * stretch)))
    return Leakage(float(leaked.sum()), float(kept.sum()), float(np.sqrt(erased)) * (erased > 0.5), local, worst)
