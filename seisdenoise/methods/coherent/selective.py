"""What the methods share that seek one kind of noise, and leave the data alone where they do not find it."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from seisdenoise.errors import counted
from seisdenoise.methods.base import Change, Decision, Detection, Method, Patch, Setting, panel_scale
from seisdenoise.numerics.lowrank.embedding import Shape
from seisdenoise.numerics.mutes import muted
from seisdenoise.numerics.tiling import AxisTiles, axis_panels, each_tile
from seisdenoise.survey.positions import Positions
from seisdenoise.system.work_share import tracked

# More samples in a panel give more evidence, and take more memory.
PANEL_SAMPLES = 2 * 10**6


class Panel(NamedTuple):
    """float32 `data` is (*space, time), with a peak between a half and one."""

    data: np.ndarray
    positions: Positions
    start_s: float
    interval_s: float

    @property
    def traces(self) -> np.ndarray:
        """(trace, time), row after row."""
        return self.data.reshape(-1, self.data.shape[-1])

    @property
    def recorded(self) -> np.ndarray:
        """A mask like `traces`, which is false in mutes and on missing traces."""
        mutes = muted(self.traces)
        return np.ones(self.traces.shape, bool) if mutes is None else ~mutes


class Found(NamedTuple):
    noise: np.ndarray  # as many samples as the panel
    detection: Detection
    findings: frozenset[str] = frozenset()


def decibels(ratio: float) -> float:
    return round(10 * math.log10(min(max(ratio, 1e-20), 1e20)), 1)


@dataclass(frozen=True, kw_only=True)
class SelectiveMethod(Method):
    works_in_panels = True
    block_bytes_per_sample = 28
    # The least and the greatest number of traces in a panel, and how many it shares with the next.
    panel_traces: ClassVar[tuple[int, int, int]]
    panel_bytes_per_sample: ClassVar[int]
    least_traces: ClassVar[int]
    least_samples: ClassVar[int] = 32
    joins_rows: ClassVar[bool] = False
    uses_kernels: ClassVar[bool] = False

    @abstractmethod
    def find(self, panel: Panel) -> Found | str | None:
        """The noise on one panel; or None if there is none; or a finding, if it cannot be sought."""

    @property
    def compiled(self) -> bool:
        return self.uses_kernels and super().compiled

    def unused(self) -> tuple[str, ...]:
        return ("tile_traces", "tile_ms", "overlap", *("solver",) * (not self.uses_kernels))

    def obstacle(self, tile: Shape, samples: int, setting: Setting) -> str | None:
        return None

    def too_small(self, shape: Shape, setting: Setting) -> str | None:
        if self._panel_size(shape, setting) < self.least_traces or setting.samples < self.least_samples:
            return f"it needs {counted(self.least_traces, 'trace')} of {self.least_samples} samples"
        return None

    def tiles(self, shape: Shape, setting: Setting) -> tuple[AxisTiles, ...]:
        """Rows along the last axis, alone or as many as fit. Only that axis's panels share traces."""
        least, greatest, shared = self.panel_traces
        room = int(np.clip(PANEL_SAMPLES // setting.samples, least, greatest))
        tiles = [axis_panels(shape[-1], room, shared)]
        for length in shape[-2::-1]:
            room = max(room // tiles[0].size, 1) if self.joins_rows else 1
            tiles.insert(0, axis_panels(length, room, 0))
        return tuple(tiles)

    def _panel_size(self, shape: Shape, setting: Setting) -> int:
        return math.prod(axis.size for axis in self.tiles(shape, setting))

    def tile_bytes(self, shape: Shape, setting: Setting) -> int:
        return self._panel_size(shape, setting) * setting.samples * self.panel_bytes_per_sample

    def given(self, values):
        return self

    def decide(self, patches, setting):
        found = [
            self.find(Panel(p.data[0], p.positions[0], p.start_s, setting.interval_s))
            for p in patches
            if p.live.sum() >= self.least_traces and p.data.any()
        ]
        hits = [f.detection for f in found if isinstance(f, Found)]
        return Decision(
            len(found),
            len(hits),
            max(hits, key=lambda d: d[:2], default=None),
            next((f for f in found if isinstance(f, str)), ""),
        )

    def change(self, block: Patch, tiles: tuple[AxisTiles, ...], setting: Setting, calibration: Any) -> Change:
        change, findings = np.zeros_like(block.data), set[str]()
        for place, taper in tracked(each_tile(tiles)):
            data = block.data[0][place]
            if np.count_nonzero(block.live[0][place]) < self.least_traces or not data.any():
                continue
            scale = panel_scale(data)
            found = self.find(Panel(data / scale, block.positions[0][place], block.start_s, setting.interval_s))
            if isinstance(found, str):
                findings.add(found)
                continue
            if found:
                change[0][place] -= found.noise.reshape(data.shape) * (taper * scale)[..., None]
                findings |= found.findings
        return Change(change, findings=frozenset(findings))
