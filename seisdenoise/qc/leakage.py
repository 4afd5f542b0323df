"""How much signal a filter removed, judged without a clean answer.

Noise in the difference spreads evenly over wavenumber, and an event gathers at a few. The energy that
stands out in local f-k spectra of the difference is taken as leaked signal. Leakage is its amplitude
as a part of the whole signal, kept and leaked: 0 means none was removed, and 1 means all of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from seisdenoise.flow.conditioning.gain import agc
from seisdenoise.local_fourier import Frame, space_frame, space_windows, time_frame
from seisdenoise.methods.adaptive.noise import quiet_level, smooth_along
from seisdenoise.methods.adaptive.scale import stretch_of
from seisdenoise.qc.panels import Panel
from seisdenoise.qc.views import WHOLE_GATHER, WHOLE_LINE

WINDOW_TRACES, WINDOW_SAMPLES = 32, 48
LEAST_TRACES, LEAST_SAMPLES = 8, 16
# A cell is coherent above this many times the noise power. Noise gets there once in 3,000 cells.
COHERENT = 8.0
# Where little signal is left, the map compares with this part of the section's mean instead.
MAP_FLOOR = 0.3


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
    map: np.ndarray
    worst: list[Place]


def overall(parts: Sequence[Leakage]) -> float:
    leaked = sum(part.leaked_energy for part in parts)
    return float(np.sqrt(leaked / (leaked + sum(part.kept_energy for part in parts)))) if leaked else 0.0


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


def measure_leakage(panel: Panel) -> Leakage | None:
    """None for a time slice, or a section too small to tell events from noise."""
    before = panel.volumes["input"]
    if panel.interval_s is None or len(before) < LEAST_TRACES or before.shape[1] < LEAST_SAMPLES or not before.any():
        return None
    # One slow gain for all traces lets weak, late events count as much as strong, early ones.
    unit = np.abs(before).max()
    typical = np.sqrt(((before / unit) ** 2).sum(axis=0) / np.maximum(np.count_nonzero(before, axis=0), 1))
    gain = agc(typical, max(len(typical) / 4, 200))
    gain = np.minimum(gain, 100 * gain.min()) / unit
    stretch = stretch_of((before * gain).astype(np.float32))
    leaked = coherent_part((panel.difference * gain).astype(np.float32), stretch).astype(float) ** 2
    kept = (panel.volumes["output"] * gain) ** 2
    blur = (4, 8 * stretch)
    local_leaked, local_kept = (ndimage.gaussian_filter(energy, blur, truncate=3) for energy in (leaked, kept))
    local = np.sqrt(local_leaked / (local_leaked + local_kept + MAP_FLOOR * (kept + leaked).mean() + 1e-300))
    return Leakage(float(leaked.sum()), float(kept.sum()), local, _worst(panel, local, (30, round(60 * stretch))))
