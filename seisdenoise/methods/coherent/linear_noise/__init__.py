"""Ground roll, air blast and other slow waves from the source."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from seisdenoise.methods.base import WARNING, Detection, Setting
from seisdenoise.methods.coherent.linear_noise.air_blast import AirBlast, air_blast_on, find_air_blast
from seisdenoise.methods.coherent.linear_noise.cone import Cone
from seisdenoise.methods.coherent.linear_noise.first_arrivals import USUAL_LIMIT, FirstArrivals
from seisdenoise.methods.coherent.linear_noise.scatter import with_scatter
from seisdenoise.methods.coherent.linear_noise.spread import Spread
from seisdenoise.methods.coherent.linear_noise.wedge import wedge_band
from seisdenoise.methods.coherent.rebuilding import Spectrogram, within_the_data
from seisdenoise.methods.coherent.selective import Found, Panel, SelectiveMethod, decibels
from seisdenoise.methods.parameters import parameter
from seisdenoise.numerics.smoothing import block_means, weighted_quantile

# The slowest noise that is sought, as a part of the fastest.
SLOWEST = 1 / 10
# Noise goes on past the band in which it is plain, by about this factor.
SKIRT = 1.7
# Scatter is judged in windows of this many periods of the noise. Longer ones follow the cone less closely.
WINDOW_PERIODS = 3.0
# What rules less of the record than this is more likely leakage than noise.
LEAST_SHARE = 0.005
NO_SOURCE = (
    f"{WARNING}linear-noise left some traces as they were: their headers give no offsets, and their first arrivals "
    "show no source; work on shot gathers, or give --spacing"
)


def _speed(help: str) -> Any:
    return parameter(None, float, help, unit="m/s", least=1e-6, most=1e12, unset="auto")


def _frequency(help: str) -> Any:
    return parameter(None, float, help, unit="Hz", least=0, most=1e12, unset="auto")


def _speeds_in(noise: np.ndarray, panel: Panel, distances: np.ndarray) -> tuple[float, float]:
    """Distance over time, for the middle four fifths of the noise on the typical trace."""
    times = panel.start_s + panel.interval_s * np.arange(noise.shape[1])
    totals = np.cumsum(noise**2, axis=1)
    weights = np.sqrt(totals[:, -1]) * distances
    late, early = (times[np.argmax(totals >= part * totals[:, -1:], axis=1)] for part in (0.9, 0.1))
    slow, fast = (
        float(weighted_quantile(distances / np.maximum(t, panel.interval_s), weights, 0.5)) for t in (late, early)
    )
    return slow, fast


def _share_ruled_by(noise: np.ndarray, traces: np.ndarray, block: int) -> float:
    """The part of the record in which the noise holds much of the power, quiet stretches apart."""
    removed, whole = (block_means(x, x, block) for x in (noise, traces))
    return float(np.mean((removed > 0.3 * whole) & (whole > 0.3 * np.median(whole))))


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


@dataclass(frozen=True, kw_only=True)
class LinearNoise(SelectiveMethod):
    """Subtracts ground roll, air blast and other slow waves from shots, aliased or not, at the true offsets."""

    name = "linear-noise"
    seeks = "linear noise"
    spares_arrivals = "first"
    needs_true_times = True
    source = "After Le Meur and others (2008), Adaptive groundroll filtering"
    panel_traces = (256, 1920, 48)
    joins_rows = True
    panel_bytes_per_sample = 128
    least_traces = 8
    least_samples = 64
    uses_kernels = True

    vmin: float | None = _speed("The slowest noise, in the offsets' unit, or in traces if there are no distances")
    vmax: float | None = _speed("Linear events slower than this are noise. The default follows the first arrivals")
    noise_fmin: float | None = _frequency("The noise is sought above this frequency")
    noise_fmax: float | None = _frequency("The noise is sought below this frequency")
    spacing: float | None = parameter(
        None,
        float,
        "The distance between traces, in place of the headers' offsets",
        unit="m",
        least=1e-9,
        most=1e9,
        unset="auto",
    )

    def conflict(self, setting: Setting) -> str | None:
        if self.vmin and self.vmax and self.vmin >= self.vmax:
            return "vmin is not below vmax; put the lower velocity in vmin"
        nyquist_hz = 0.5 / setting.interval_s
        if (self.noise_fmin or 0) >= (nyquist_hz if self.noise_fmax is None else min(self.noise_fmax, nyquist_hz)):
            return f"the noise's band is empty; put noise_fmin below noise_fmax and below {nyquist_hz:g} Hz"
        return None

    @property
    def _is_stated(self) -> bool:
        """A user who gives the fastest speed and the highest frequency has said that the noise is there."""
        return bool(self.vmax and self.noise_fmax)

    def _speed_range(self, spread: Spread, arrivals: FirstArrivals | None) -> tuple[float, float]:
        found = arrivals.speed_limit(spread.distances, spread.in_metres) if arrivals else USUAL_LIMIT
        fastest = self.vmax or max(found, 2 * (self.vmin or 0))
        return self.vmin or SLOWEST * fastest, fastest

    def _band(self, panel: Panel, cone: Cone) -> tuple[float, float] | None:
        low_hz = self.noise_fmin or 0.0
        if self._is_stated and self.noise_fmax:
            return low_hz, self.noise_fmax
        high_hz = self.noise_fmax or math.inf
        bands = [band for band in (cone.noisy_band(low_hz, high_hz), wedge_band(panel, cone)) if band]
        tops = [top for bottom, top in bands if bottom < high_hz and top > low_hz]
        return (low_hz, self.noise_fmax or SKIRT * max(*tops, cone.peak_hz)) if tops else None

    def _detection(
        self, panel: Panel, noise: np.ndarray, cone: Cone, band: tuple[float, float] | None, blast: AirBlast | None
    ) -> Detection:
        spread, parts = cone.spread, []
        unit = "m/s" if spread.in_metres else "traces/s"
        if band:
            slow, fast = _speeds_in(noise, panel, spread.distances)
            parts.append(f"a cone from {_rounded(slow):g} to {_rounded(fast):g} {unit}, up to {band[1]:.0f} Hz")
        if blast:
            parts.append(f"a sharp train at {_rounded(blast.speed):g} {unit}")
        strength_db = decibels(float(np.vdot(noise, noise)) / (float(np.sum((panel.traces - noise) ** 2)) + 1e-30))
        source = "" if spread.apex is None else f", from a source at trace {spread.apex + 1:.0f}"
        evidence = f"{' and '.join(parts)}{source}, at {strength_db:+.0f} dB to the rest of the data"
        values = {"vmin": _rounded(cone.slowest), "vmax": _rounded(cone.fastest)}
        values |= {"noise_fmax": _rounded(band[1])} if band else {}
        return Detection(strength_db, f"{evidence} (vmax {values['vmax']:g})", values)

    def find(self, panel: Panel) -> Found | str | None:
        arrivals = FirstArrivals.on(panel)
        if not (spread := Spread.of(panel, arrivals, self.spacing)):
            return NO_SOURCE
        slowest, fastest = self._speed_range(spread, arrivals)
        blast = find_air_blast(panel, spread, slowest, fastest)
        models = np.zeros((2, *panel.traces.shape), np.float32)
        if blast:
            models[0] = air_blast_on(panel, spread, blast)
        left = panel._replace(data=panel.traces - models[0])
        cone = Cone.of(left, spread, slowest, fastest)
        if band := self._band(left, cone):
            models += cone.slow_waves(*band, self.solver)
        elif not blast:
            return None
        top_hz = band[1] / SKIRT if band else 0.0
        gram = Spectrogram.for_panel(panel, WINDOW_PERIODS / min(cone.peak_hz, top_hz or math.inf))
        noise = gram.traces(with_scatter(panel.traces, models, gram, top_hz, self.solver))
        noise = within_the_data(panel.traces, noise) * np.minimum(2 * cone.mask, 1)
        if not self._is_stated and _share_ruled_by(noise, panel.traces, gram.frame.hop) < LEAST_SHARE:
            return None
        return Found(noise, self._detection(panel, noise, cone, band, blast))
