"""The default method, which needs neither a rank nor a noise level."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from seisdenoise.lowrank.embedding import Shape
from seisdenoise.methods import noise_window
from seisdenoise.methods.adaptive.cascade import Controls, axis_count
from seisdenoise.methods.adaptive.colour_search import NoiseSource
from seisdenoise.methods.adaptive.limits import limit_removed
from seisdenoise.methods.adaptive.noise_record import read_noise_record
from seisdenoise.methods.adaptive.panel import TAKEN_AS_RAW, Removal, Treatment, gather_noise, span_samples, stack_noise
from seisdenoise.methods.adaptive.rawness import looks_raw, took_arrivals
from seisdenoise.methods.base import (
    DEFAULT_TILE_SAMPLES,
    DEFAULT_TILE_TRACES,
    Change,
    Method,
    Patch,
    Setting,
    panel_scale,
)
from seisdenoise.methods.parameters import parameter
from seisdenoise.native.choice import using_kernels
from seisdenoise.survey.data_kind import STACK
from seisdenoise.system.threads import add_into, by_traces
from seisdenoise.system.work_share import tracked
from seisdenoise.tiling import AxisTiles, axis_panels, each_tile

STRENGTHS = {"gentle": 0.6, "normal": 1.0, "harsh": 2.0}
LEAST_TRACES, LEAST_SAMPLES, LEAST_NOISE_SAMPLES = 8, 16, 24
# Panels are filtered apart. By the number of axes: the traces they share, and their least and greatest width.
PANEL_TRACES = {1: (32, 128, 800), 2: (12, 32, 88), 3: (6, 20, 32), 4: (4, 12, 16)}
# A stacked volume is worked on a span of time at once. Other data may be conditioned whole, in smaller panels.
# The first is just under the default memory. Panels do not follow --memory, since the result would then follow it too.
VOLUME_PANEL_BYTES, GATHER_PANEL_SAMPLES = 390 * 10**6, 3 * 10**6
GATHER_BYTES_PER_SAMPLE = 64
SPAN_BYTES_PER_SAMPLE = 56


def _is_stacked_volume(shape: Shape, setting: Setting) -> bool:
    return setting.nature.kind == STACK and axis_count(shape) > 1


def _span_bytes(shape: Shape, setting: Setting) -> int:
    """For each trace."""
    return SPAN_BYTES_PER_SAMPLE * min(setting.samples, span_samples(shape))


@dataclass(frozen=True, kw_only=True)
class Adaptive(Method):
    """Finds the noise level everywhere and keeps what stands above it; needs no parameters."""

    name = "adaptive"
    can_fill = True
    works_in_panels = True
    block_bytes_per_sample = 24

    strength: float | str = parameter(
        "normal",
        float,
        "Factor on the estimated noise power: gentle is 0.6, normal 1, harsh 2",
        least=0.05,
        most=10,
        choices=tuple(STRENGTHS),
    )
    erratic: bool = parameter(True, bool, "Also remove bursts and bad traces")
    scatter: bool = parameter(
        False, bool, "On gathers, also remove incoherent energy above the ambient noise: scatter, and aliased arrivals"
    )
    noise_colour: str = parameter(
        "auto", str, "Find what adjacent traces share of the noise, or take it as white", choices=("auto", "white")
    )
    noise_tmin: float | None = noise_window.start()
    noise_tmax: float | None = noise_window.end()
    noise_record: Path | None = parameter(None, Path, "A file of noise alone, recorded like the data", unset="none")

    def conflict(self, setting: Setting) -> str | None:
        if self.noise_colour == "white" and (self.noise_record or self.noise_tmin is not None):
            return "white noise has no colour to measure; drop noise_colour, or the noise window or record"
        if self.noise_record:
            if self.noise_tmin is not None or self.noise_tmax is not None:
                return "a noise record and a noise window are both given; keep one"
            interval_s = read_noise_record(self.noise_record).interval_s
            if interval_s and not math.isclose(interval_s, setting.interval_s, rel_tol=1e-3):
                return (
                    f"the noise record {self.noise_record} is sampled at {1000 * interval_s:g} ms and the data at "
                    f"{1000 * setting.interval_s:g} ms; resample the record"
                )
        return noise_window.conflict(self.noise_tmin, self.noise_tmax, setting, LEAST_NOISE_SAMPLES)

    def _noise_source(self, setting: Setting, scale: float) -> NoiseSource:
        if not self.noise_record:
            return NoiseSource(
                self.noise_colour == "auto", noise_window.samples(self.noise_tmin, self.noise_tmax, setting)
            )
        record = read_noise_record(self.noise_record)
        return NoiseSource(record=record.spectrum).scaled(record.unit / setting.unit / scale)

    def obstacle(self, tile: Shape, samples: int, setting: Setting) -> str | None:
        if math.prod(n for n in tile if n > 2) < LEAST_TRACES or samples < LEAST_SAMPLES:
            return f"it needs {LEAST_TRACES} traces of {LEAST_SAMPLES} samples"
        return None

    def tiles(self, shape: Shape, setting: Setting) -> tuple[AxisTiles, ...]:
        axes = axis_count(shape)
        shared, least, greatest = PANEL_TRACES[axes]
        traces = GATHER_PANEL_SAMPLES / setting.samples
        if _is_stacked_volume(shape, setting):
            traces = VOLUME_PANEL_BYTES / (self.block_bytes_per_sample * setting.samples + _span_bytes(shape, setting))
        # What a short axis leaves of that number goes to the longer ones.
        tiles = {}
        for axis in np.argsort(shape, kind="stable").tolist():
            width = int(np.clip(traces ** (1 / max(axes, 1)), least, greatest))
            tiles[axis] = axis_panels(shape[axis], width, shared)
            traces, axes = traces / tiles[axis].size, axes - (shape[axis] > 2)
        return tuple(tiles[axis] for axis in range(len(shape)))

    def tile_bytes(self, shape: Shape, setting: Setting) -> int:
        traces = math.prod(axis.size for axis in self.tiles(shape, setting))
        whole = 0 if _is_stacked_volume(shape, setting) else GATHER_BYTES_PER_SAMPLE * setting.samples
        return traces * (_span_bytes(shape, setting) + whole)

    def _controls(self, shape: Shape, setting: Setting, stretch: float) -> Controls:
        nominal = DEFAULT_TILE_TRACES[max(sum(n > 1 for n in shape), 1)]
        return Controls(
            stretch * min(setting.tile_samples / DEFAULT_TILE_SAMPLES, 4),
            tuple(min(traces / nominal, 2) for traces in setting.tile_traces),
            STRENGTHS[self.strength] if isinstance(self.strength, str) else self.strength,
            self.erratic,
        )

    def _removal(self, panel: np.ndarray, setting: Setting, source: NoiseSource) -> Removal:
        shape, line = panel.shape[:-1], panel.reshape(-1, panel.shape[-1])
        controls_at = functools.partial(self._controls, shape, setting)
        nature = setting.nature
        if _is_stacked_volume(shape, setting) or (nature.kind == STACK and nature.is_stated):
            return stack_noise(panel, controls_at, source)
        if (nature.kind == STACK or nature.is_section or nature.is_flattened) and not looks_raw(line):
            removal = stack_noise(panel, controls_at, source)
            if not took_arrivals(line, removal.noise.reshape(line.shape), removal.stretch, removal.is_coloured):
                return removal
        # A section has no steep events to mistake for bursts, and the interference in it often has a trail by chance.
        treatment = Treatment(setting.conditioning, self.scatter, spares_trails=not nature.is_section, source=source)
        removal = gather_noise(panel, controls_at, treatment)
        if nature.kind == STACK:
            removal.findings.add(TAKEN_AS_RAW)
        return removal

    def _add_change(self, change: np.ndarray, panel: np.ndarray, taper: np.ndarray, setting: Setting) -> set[str]:
        """Returns the findings."""
        scale = panel_scale(panel)
        panel = by_traces(functools.partial(np.multiply, 1 / scale), panel)
        removal = self._removal(panel, setting, self._noise_source(setting, float(scale)))
        noise = removal.noise.reshape(-1, panel.shape[-1])
        limit_removed(panel.reshape(noise.shape), noise, removal.stretch, removal.allowances)
        add_into(change, np.multiply, noise.reshape(panel.shape), -scale * taper[..., None])
        return removal.findings

    def unused(self) -> tuple[str, ...]:
        return ("overlap",)

    def change(self, block: Patch, tiles: tuple[AxisTiles, ...], setting: Setting, calibration: Any) -> Change:
        change, findings = np.zeros(block.data.shape, block.data.dtype), set[str]()
        with using_kernels(self.compiled):
            for place, taper in tracked(each_tile(tiles)):
                if block.data[0][place].any():
                    findings |= self._add_change(change[0][place], block.data[0][place], taper, setting)
        return Change(change, findings=frozenset(findings))
