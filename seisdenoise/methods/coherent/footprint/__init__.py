"""The acquisition pattern in a stack, both added to it and as a gain."""

from dataclasses import dataclass

import numpy as np

from seisdenoise.methods.base import Detection, Setting
from seisdenoise.methods.coherent.footprint.amplitudes import Spans
from seisdenoise.methods.coherent.footprint.line_by_line import is_irregular, line_pattern
from seisdenoise.methods.coherent.footprint.periodic import PeriodicFit, Waves, share_of_maps, share_of_traces
from seisdenoise.methods.coherent.footprint.wavenumbers import Comb, peaks_of
from seisdenoise.methods.coherent.selective import PANEL_SAMPLES, Found, Panel, SelectiveMethod, decibels
from seisdenoise.methods.parameters import parameter
from seisdenoise.numerics.lowrank.embedding import Shape
from seisdenoise.numerics.mutes import live_traces
from seisdenoise.numerics.tiling import AxisTiles, axis_panels

# The added pattern and the gain each bias the other's estimate, so they are fitted by turns.
ROUNDS = 5
SLICES_SEARCHED = 48
# The least and greatest side of a cube's panel, and the lines that it shares with the next. Small ones follow a
# pattern that changes across the survey; large ones resolve longer periods.
PANEL_LINES = (48, 96, 16)


def _slices(cube: np.ndarray) -> np.ndarray:
    """Time slices from all depths, each the most energetic of its interval."""
    step = -(-cube.shape[-1] // SLICES_SEARCHED)
    energy = np.einsum("ijt,ijt->t", cube, cube)
    by_interval = np.pad(energy, (0, -len(energy) % step)).reshape(-1, step)
    chosen = by_interval.argmax(axis=1) + step * np.arange(len(by_interval))
    return cube[..., chosen[energy[chosen] > 1e-6 * energy.max()]]


def _detection(cube: np.ndarray, noise: np.ndarray, comb: Comb, irregular_axes: list[int]) -> Detection:
    names = ("the first axis", "the second axis") if cube.shape[1] > 1 else ("the line",)
    parts = [f"a period of {p:g} traces along {name}" for p, name in zip(comb.periods, names, strict=False) if p > 1]
    parts += ["an oblique pattern"] * comb.is_oblique
    parts += [f"changes from line to line along {names[axis]}" for axis in irregular_axes]
    strength_db = decibels(float(np.vdot(noise, noise)) / float(np.vdot(cube, cube)))
    evidence = f"{', '.join(parts) or 'no period'}, at {strength_db:+.0f} dB to the data"
    return Detection(strength_db, evidence, {"periods": list(comb.periods[: len(names)])})


@dataclass(frozen=True, kw_only=True)
class Footprint(SelectiveMethod):
    """Removes the acquisition pattern from a stack or cube, both where it is added and where it is a gain."""

    name = "footprint"
    seeks = "footprint"
    panel_traces = (128, 400, 32)
    panel_bytes_per_sample = 24
    least_traces = 16
    least_samples = 16

    periods: tuple[float, ...] | None = parameter(
        None,
        float,
        "The pattern's period along the first and the second axis; 1 for an axis that has none",
        unit="traces",
        least=1,
        most=48,
        unset="auto",
        several=2,
    )
    irregular: bool = parameter(True, bool, "Also remove what changes from line to line with no period")

    def conflict(self, setting: Setting) -> str | None:
        if any(1 < period < 2 for period in self.periods or ()):
            return "a period must be 2 traces or more, or 1 for none; give it in traces, not as a wavenumber"
        if self.periods and len(self.periods) > len(setting.tile_traces):
            return "there are two periods and the data has one axis; give one period, or set --axes"
        return None

    def tiles(self, shape: Shape, setting: Setting) -> tuple[AxisTiles, ...]:
        """The first two axes are the surface. Any others, such as offset, are taken a value at a time."""
        if len(shape) == 1:
            return super().tiles(shape, setting)
        least, greatest, shared = PANEL_LINES
        side = int(np.clip((3 * PANEL_SAMPLES / setting.samples) ** 0.5, least, greatest))
        return (*(axis_panels(n, side, shared) for n in shape[:2]), *(axis_panels(n, 1, 0) for n in shape[2:]))

    def find(self, panel: Panel) -> Found | None:
        cube = panel.data.reshape(len(panel.data), -1, panel.data.shape[-1])
        recorded, spans = panel.recorded.reshape(cube.shape), Spans(cube.shape[-1])
        live = live_traces(cube)
        maps = (_slices(cube), spans.log_amplitudes(cube, recorded, coherent=False))
        comb = Comb.of([peak for layers in maps for peak in peaks_of(layers, live)], live.shape, self.periods)
        clean = self._without_periodic(cube, recorded, spans, comb) if len(comb.wavenumbers) else cube
        irregular_axes, log_amplitudes = [], spans.log_amplitudes(clean, recorded)
        for axis in (0, 1) * self.irregular:
            if has_gain := is_irregular(log_amplitudes, live, axis, unit=1):
                log_gain = line_pattern(log_amplitudes, live, axis)
                clean = clean / spans.gains(log_gain)
            if has_added := is_irregular(_slices(clean), live, axis):
                clean = clean - line_pattern(clean, live, axis) * recorded
            irregular_axes += [axis] * (has_gain or has_added)
        return None if clean is cube else Found(cube - clean, _detection(cube, cube - clean, comb, irregular_axes))

    @staticmethod
    def _without_periodic(cube: np.ndarray, recorded: np.ndarray, spans: Spans, comb: Comb) -> np.ndarray:
        waves = Waves(comb.wavenumbers, live_traces(cube))
        added, gain = PeriodicFit(waves, share_of_traces), PeriodicFit(waves, share_of_maps)
        without_added = clean = cube - added.improved(cube) * recorded
        for _ in range(ROUNDS):
            factors = spans.gains(gain.improved(spans.log_amplitudes(clean, recorded)))
            # Dividing by a small gain magnifies the added pattern's error, and a whole step would overshoot.
            step = np.minimum(1.5 * factors.min(axis=(0, 1)), 1)
            without_added = cube - added.improved(step * without_added / factors) * recorded
            clean = without_added / factors
        return clean
