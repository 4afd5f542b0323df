"""Noise that all channels record at once, as on fibre and radar records."""

from dataclasses import dataclass

import numpy as np

from seisdenoise.methods.base import Detection
from seisdenoise.methods.coherent.selective import Found, Panel, SelectiveMethod, decibels
from seisdenoise.methods.coherent.stripes.evidence import has_stripes
from seisdenoise.methods.coherent.stripes.opening_band import opening_band
from seisdenoise.methods.coherent.stripes.patterns import fit_patterns
from seisdenoise.methods.parameters import parameter

MOST_PATTERNS = 6

BIAS_SPANS = 6


def _bias(traces: np.ndarray) -> np.ndarray:
    """Each channel's constant level, which would pass for a gain; or zeros, if levels are only chance."""
    late = np.array_split(traces[:, traces.shape[1] // 2 :], BIAS_SPANS, axis=1)
    means = np.stack([span.mean(axis=1) for span in late], axis=1)
    levels = np.median(means, axis=1, keepdims=True)
    return levels * (np.quantile(abs(levels[:, 0]) / (means.std(axis=1) + 1e-20), 0.75) > 3)


@dataclass(frozen=True, kw_only=True)
class Stripes(SelectiveMethod):
    """Subtracts noise that is common to all channels, with a gain for each, as on fibre and radar records."""

    name = "stripes"
    seeks = "stripes"
    spares_arrivals = "none"
    needs_true_times = True
    panel_traces = (128, 1024, 32)
    panel_bytes_per_sample = 40
    least_traces = 16

    patterns: int | None = parameter(
        None,
        int,
        "How many common series to subtract. A number skips the test for stripes, and flat reflections may go too",
        least=1,
        most=MOST_PATTERNS,
        unset="auto",
    )

    def find(self, panel: Panel) -> Found | None:
        live = panel.traces.any(axis=1)
        traces, recorded = panel.traces[live], panel.recorded[live]
        bias = _bias(traces) * recorded
        traces = traces - bias
        if self.patterns is None and not has_stripes(traces, recorded):
            return None
        stripes = np.zeros_like(traces)
        if (band := opening_band(traces, recorded)) is not None:
            stripes[:, : band.shape[1]] = band
        gains, series = fit_patterns(traces - stripes, recorded, self.patterns or 1, self.patterns or MOST_PATTERNS)
        stripes += gains @ series * recorded
        noise = np.zeros_like(panel.traces)
        noise[live] = stripes + bias
        ratios = stripes.var(axis=1) / ((traces - stripes).var(axis=1) + 1e-30)
        strength_db, count = decibels(float(np.median(ratios))), len(series)
        what = f"{count} series" + ("" if band is None else f" and a band over the first {band.shape[1]} samples")
        evidence = f"{what}, common to {len(traces):,} channels, at {strength_db:+.0f} dB to the rest of the data"
        evidence += ", and a constant bias" * bool(bias.any())
        return Found(noise, Detection(strength_db, evidence, {"patterns": count}))
