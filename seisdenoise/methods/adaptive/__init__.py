"""The default method, which needs neither a rank nor a noise level."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from seisdenoise.lowrank.embedding import Shape
from seisdenoise.methods.adaptive.cascade import Cascade, Controls, axis_count, trained_passes
from seisdenoise.methods.adaptive.scale import stretch_of
from seisdenoise.methods.base import DEFAULT_TILE_SAMPLES, DEFAULT_TILE_TRACES, Change, Method, Patch, Setting
from seisdenoise.methods.mutes import muted
from seisdenoise.methods.parameters import parameter
from seisdenoise.tiling import AxisTiles, axis_panels, each_tile

STRENGTHS = {"gentle": 0.6, "normal": 1.0, "harsh": 2.0}
LEAST_TRACES, LEAST_SAMPLES = 8, 16
# Panels are filtered apart. By the number of axes: the traces they share, and their least and greatest width.
PANEL_TRACES = {1: (32, 128, 400), 2: (12, 48, 88), 3: (6, 20, 32), 4: (4, 12, 16)}
PANEL_SAMPLES = 12 * 10**6
# A panel is cut in time too, at its nominal stretch, to bound the working memory.
SPAN_SAMPLES, SHARED_SAMPLES = 640, 64
SPAN_BYTES_PER_SAMPLE = 48


@dataclass(frozen=True, kw_only=True)
class Adaptive(Method):
    """Finds the noise level everywhere and keeps what stands above it; needs no parameters."""

    name = "adaptive"
    can_fill = True
    works_in_panels = True
    block_bytes_per_sample = 28

    strength: float | str = parameter(
        "normal",
        float,
        "Factor on the estimated noise power: gentle is 0.6, normal 1, harsh 2",
        least=0.05,
        most=10,
        choices=tuple(STRENGTHS),
    )
    erratic: bool = parameter(True, bool, "Also remove bursts and bad traces")

    def obstacle(self, tile: Shape, samples: int, setting: Setting) -> str | None:
        if math.prod(n for n in tile if n > 2) < LEAST_TRACES or samples < LEAST_SAMPLES:
            return f"it needs {LEAST_TRACES} traces of {LEAST_SAMPLES} samples"
        return None

    def tiles(self, shape: Shape, setting: Setting) -> tuple[AxisTiles, ...]:
        axes = axis_count(shape)
        shared, least, greatest = PANEL_TRACES[axes]
        width = int(np.clip((PANEL_SAMPLES / setting.samples) ** (1 / axes), least, greatest))
        return tuple(axis_panels(n, width, shared) for n in shape)

    def tile_bytes(self, shape: Shape, setting: Setting) -> int:
        traces = math.prod(axis.size for axis in self.tiles(shape, setting))
        return SPAN_BYTES_PER_SAMPLE * traces * min(setting.samples, SPAN_SAMPLES)

    def _controls(self, data: np.ndarray, setting: Setting) -> Controls:
        nominal = DEFAULT_TILE_TRACES[max(sum(n > 1 for n in data.shape[:-1]), 1)]
        return Controls(
            stretch_of(data) * min(setting.tile_samples / DEFAULT_TILE_SAMPLES, 4),
            tuple(min(traces / nominal, 2) for traces in setting.tile_traces),
            STRENGTHS[self.strength] if isinstance(self.strength, str) else self.strength,
            self.erratic,
            self.solver,
        )

    def change(self, block: Patch, tiles: tuple[AxisTiles, ...], setting: Setting, calibration: Any) -> Change:
        change = np.zeros_like(block.data)
        for place, taper in each_tile(tiles):
            panel = block.data[0][place]
            # Its own scale makes a panel's result independent of the others in the block.
            scale = np.float32(2.0 ** max(math.frexp(max(panel.max(), -panel.min()))[1], -100))
            controls = self._controls(panel, setting)
            shared = round(SHARED_SAMPLES * max(controls.stretch, 1))
            for (times,), fade in each_tile([axis_panels(panel.shape[-1], max(SPAN_SAMPLES, 4 * shared), shared)]):
                data = panel[..., times] / scale
                if data.any():
                    missing = muted(data)
                    cascade = Cascade(data, None if missing is None else (~missing).astype(np.float32), controls)
                    difference = cascade.run(trained_passes(cascade.axes)) - data
                    difference *= taper[..., None]
                    difference *= fade * scale
                    change[0][place][..., times] += difference
        return Change(change)
