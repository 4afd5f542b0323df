"""Mains hum and other steady tones."""

from dataclasses import dataclass

import numpy as np

from seisdenoise.errors import counted
from seisdenoise.methods.base import Detection, Setting
from seisdenoise.methods.coherent.hum.fitting import ToneFit
from seisdenoise.methods.coherent.hum.lines import Line, LineSpectrum
from seisdenoise.methods.coherent.hum.mains import Mains, find_mains, folded
from seisdenoise.methods.coherent.selective import Found, Panel, SelectiveMethod, decibels
from seisdenoise.methods.parameters import parameter
from seisdenoise.numerics.smoothing import block_power
from seisdenoise.numerics.tiling import axis_panels, each_tile

MOST_TONES = 16
# Strong lines hide weak ones, so what is left is searched again.
SEARCHES = 2
# Longer traces are fitted a span at a time, which lets the frequency wander and bounds the cost per sample.
SPAN_S, LEAST_SPAN_SAMPLES = 8.0, 2048


def _detection(mains: Mains | None, harmonics: dict[int, Line], tones: list[Line]) -> Detection:
    parts, tones_hz = [], sorted(round(tone.hz, 2) for tone in tones)
    if mains and list(harmonics) == [1]:
        parts.append(f"{mains.hz:.2f} Hz")
    elif mains and 1 in harmonics:
        parts.append(f"{mains.hz:.2f} Hz and {counted(len(harmonics) - 1, 'harmonic')}")
    elif mains and harmonics:
        parts.append(f"{counted(len(harmonics), 'harmonic')} of {mains.hz:.2f} Hz")
    if tones:
        parts.append(f"{'tones' if tones[1:] else 'a tone'} at {', '.join(f'{hz:.1f}' for hz in tones_hz)} Hz")
    strength_db = decibels(max(line.height for line in (*harmonics.values(), *tones)))
    values = {"mains": round(mains.hz, 3) if mains and harmonics else "none", "tones": tones_hz}
    return Detection(strength_db, f"{', and '.join(parts)}, up to {strength_db:.0f} dB above the background", values)


def _sounds_in_silence(tones: np.ndarray, traces: np.ndarray) -> bool:
    """Evenly spaced arrivals make a line too, but a true tone goes on between them."""
    fitted, recorded = (block_power(x, max(x.shape[1] // 48, 4)) for x in (tones, traces))
    return bool(fitted[fitted > 4 * recorded].sum() > 0.1 * fitted.sum())


@dataclass(frozen=True, kw_only=True)
class Hum(SelectiveMethod):
    """Subtracts mains hum with its harmonics, and other steady tones; works on a single trace."""

    name = "hum"
    seeks = "hum"
    needs_true_times = True
    source = "Butler and Russell (1993), Subtraction of powerline harmonics from geophysical records"
    panel_traces = (1, 480, 0)
    joins_rows = True
    panel_bytes_per_sample = 72
    least_traces = 1
    least_samples = 64

    mains: float | str | None = parameter(
        None,
        float,
        "The mains frequency, to within 1%; auto tries 50, 60 and 16.7",
        unit="Hz",
        least=1,
        most=1e6,
        choices=("none",),
        unset="auto",
    )
    tones: tuple[float, ...] | None = parameter(
        None, float, "Other tones to subtract", unit="Hz", least=1e-3, most=1e12, unset="auto", several=MOST_TONES
    )

    def conflict(self, setting: Setting) -> str | None:
        if self.mains == "none" and self.tones == ():
            return "mains and tones are both none, which leaves nothing to remove; set one of them to auto"
        return None

    def _span_noise(self, traces: np.ndarray, recorded: np.ndarray, interval_s: float) -> Found | None:
        fit, mains = ToneFit(traces, recorded, interval_s), None
        harmonics, tones = dict[int, Line](), list[Line]()
        for search in range(SEARCHES):
            spectrum = LineSpectrum.of(fit.residual, recorded, interval_s)
            known = len(fit.lines)
            if not search and self.tones:
                tones = [spectrum.peak_near(folded(hz, interval_s)) for hz in self.tones]
            if not mains and not isinstance(self.mains, str):
                mains = find_mains(spectrum, self.mains)
            if mains:
                harmonics = mains.harmonics_in(spectrum) | harmonics
            if self.tones is None:
                taken = [line.hz for line in (*harmonics.values(), *tones)]
                tones += spectrum.lines_apart_from(taken)[: MOST_TONES - len(tones)]
            fit.subtract([*harmonics.values(), *tones])
            if len(fit.lines) == known:
                break
        noise = traces - fit.residual
        if not fit.lines or (not harmonics and self.tones is None and _sounds_in_silence(noise, traces)):
            return None
        return Found(noise, _detection(mains, harmonics, tones))

    def find(self, panel: Panel) -> Found | None:
        traces, recorded, detections = panel.traces, panel.recorded, []
        noise, longest = np.zeros_like(traces), max(round(SPAN_S / panel.interval_s), LEAST_SPAN_SAMPLES)
        for (span,), taper in each_tile([axis_panels(traces.shape[1], longest, longest // 8)]):
            if found := self._span_noise(traces[:, span], recorded[:, span], panel.interval_s):
                noise[:, span] += taper * found.noise
                detections.append(found.detection)
        return Found(noise, max(detections, key=lambda detection: detection.strength_db)) if detections else None
