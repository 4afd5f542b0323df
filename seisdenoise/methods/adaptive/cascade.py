"""Passes of learned shrinkage at several window sizes, each guided by the estimate of the one before."""

import functools
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from seisdenoise.local_fourier import Frame, SpaceWindow, space_frame, space_windows, time_frame
from seisdenoise.methods.adaptive.gaps import Outside, strongest_dips
from seisdenoise.methods.adaptive.network import Cells, Network, noise_in
from seisdenoise.methods.adaptive.noise import NoiseMap, estimate_noise
from seisdenoise.methods.adaptive.outliers import outlier_weights
from seisdenoise.methods.mutes import live_traces

NETWORKS = Path(__file__).with_name("networks.json")
# By the number of spatial axes: the noise estimate's window, and the passes' windows against those of a cube.
NOISE_TRACES = {1: 32, 2: 14, 3: 8, 4: 6}
NARROWING = {1: 1.0, 2: 1.0, 3: 0.6, 4: 0.4}
NOISE_SAMPLES = 48
# Rough strata raise the noise estimate more in a volume than on a line, so less of it is believed.
CAUTION = {1: 1.0, 2: 0.9, 3: 0.9, 4: 0.9}
OUTLIER_BLOCK = 6
# The weights and the noise map are renewed before this many passes.
RENEWALS = 3
# Distrusting under this part of the samples changes too little to fill the gaps or measure the noise again.
FEW = 0.002
GAP_SAMPLES = 32
MOST_WINDOW_TRACES = 96


@dataclass(frozen=True)
class Pass:
    traces: int
    samples: int
    network: Network


@functools.cache
def trained_passes(axes: int) -> tuple[Pass, ...]:
    stored = json.loads(NETWORKS.read_text())["line" if axes == 1 else "cube"]
    return tuple(
        Pass(entry["traces"], entry["samples"], Network(tuple(np.array(x, np.float32) for x in entry["layers"])))
        for entry in stored
    )


@dataclass(frozen=True)
class Controls:
    """`stretch` and `widening` scale all windows in time and along each spatial axis."""

    stretch: float
    widening: tuple[float, ...]
    strength: float = 1.0
    erratic: bool = True
    solver: str = "fast"

    def outlier_block(self, samples: int) -> int:
        return min(max(round(OUTLIER_BLOCK * self.stretch), 2), samples)


@dataclass(frozen=True, eq=False)
class Bounds:
    """What the evidence of time says about a gather's noise."""

    ceiling: Callable[[Frame, np.ndarray], np.ndarray] | None  # the most noise in a frame's cells, under a gain
    gain: np.ndarray  # that the data carries
    arrivals: np.ndarray | None  # samples that are not erratic, however loud

    def during(self, times: slice) -> "Bounds":
        arrivals = None if self.arrivals is None else self.arrivals[..., times]
        return replace(self, gain=self.gain[..., times], arrivals=arrivals)


def axis_count(shape: tuple[int, ...]) -> int:
    return max(sum(n > 2 for n in shape), 1)


class Cascade:
    """The state of one panel between passes. `known` is 0 on holes and mutes, or None if there are none."""

    def __init__(
        self, data: np.ndarray, known: np.ndarray | None, controls: Controls, bounds: Bounds | None = None
    ) -> None:
        self.data, self._known, self._controls, self._bounds = data, known, controls, bounds
        self.erratic_weights: np.ndarray | None = None
        self.bounded_share = 0.0  # of the noise map, that was far above its ceiling
        self.axes = axis_count(data.shape[:-1])
        self.pilot: np.ndarray | None = None
        self._weights = known
        live = None if known is None else live_traces(known)
        self._outside = None if live is None or live.all() else Outside(live)
        self._gap_filler: np.ndarray | None = None
        self._noise: NoiseMap | None = None

    def frame(self, traces: float, samples: int, overhang: bool = True) -> Frame:
        *shape, length = self.data.shape
        sizes = [2 * round(np.clip(traces * factor, 4, MOST_WINDOW_TRACES) / 2) for factor in self._controls.widening]
        space = tuple(space_frame(n, size, overhang) for n, size in zip(shape, sizes, strict=True))
        return Frame(space, time_frame(length, 4 * round(np.clip(samples * self._controls.stretch, 8, 2 * length) / 4)))

    def frame_of(self, step: Pass) -> Frame:
        return self.frame(step.traces * NARROWING[self.axes], step.samples)

    def noise_frame(self) -> Frame:
        return self.frame(NOISE_TRACES[self.axes], NOISE_SAMPLES, overhang=False)

    def trusted(self) -> np.ndarray:
        """The data, with an estimate standing in as far as a sample is missing or erratic."""
        stand_in = self._gap_filler if self.pilot is None else self.pilot
        if self._weights is None:
            return self.data
        trusted = self._weights * self.data if stand_in is None else stand_in + self._weights * (self.data - stand_in)
        if self._outside:
            self._outside.continue_into(trusted, trusted if stand_in is None else stand_in)
        return trusted

    def _distrusted(self) -> float:
        return 0.0 if self._weights is None else 1 - float(self._weights.mean())

    def renew(self) -> None:
        before = self._distrusted()
        if self._controls.erratic:
            weights = outlier_weights(
                self.data, self.pilot, self._known, self._controls.outlier_block(self.data.shape[-1])
            )
            if weights is not None and self._bounds and self._bounds.arrivals is not None:
                weights = np.maximum(weights, self._bounds.arrivals)
            self.erratic_weights = weights
            self._weights = (
                self._known if weights is None else weights if self._known is None else weights * self._known
            )
        if self.pilot is None and self._distrusted() > FEW:
            frame = self.frame(0.75 * NOISE_TRACES[self.axes], GAP_SAMPLES)
            for harshness in np.geomspace(2.5, 1.3, 2 + min(round(8 * self._distrusted()), 3)):
                self._gap_filler = strongest_dips(self.trusted(), frame, harshness)
        if self._noise is None or abs(self._distrusted() - before) > FEW:
            self._noise = self._bounded(estimate_noise(self.trusted(), self._weights, self.noise_frame()))

    def _bounded(self, noise: NoiseMap) -> NoiseMap:
        if not (self._bounds and self._bounds.ceiling):
            return noise
        ceiling = self._bounds.ceiling(noise.frame, self._bounds.gain)
        self.bounded_share = float(np.mean(noise.power.sum(axis=-2) > 4 * ceiling.sum(axis=-2)))
        return NoiseMap(noise.frame, np.minimum(noise.power, ceiling))

    def windows(self, frame: Frame, trusted: np.ndarray) -> Iterator[tuple[SpaceWindow, Cells]]:
        assert self._noise is not None
        power, presence, used = self._noise.on(frame), frame.presence(self._weights), frame.time.count
        precision = np.zeros((*power.shape[:-1], frame.time.padded_count), np.float32)
        power *= presence[..., None, :] * np.float32(self._controls.strength * CAUTION[self.axes])
        precision[..., :used] = 1 / (power + np.float32(1e-22))
        gaps = np.zeros_like(precision[..., 0, :])
        gaps[..., :used] = np.maximum(1 - presence / frame.presence(None), 0)
        spectra = frame.time.forward(trusted)
        pilot = None if self.pilot is None else frame.time.forward(self.pilot)
        for window in space_windows(frame.space):
            data = window.forward(spectra)
            expected = np.zeros_like(data) if pilot is None else window.forward(pilot)
            yield window, Cells(data, expected, precision[window.index], gaps[window.index])

    def estimate(self, step: Pass) -> np.ndarray:
        frame, trusted = self.frame_of(step), self.trusted()
        noise = np.zeros((*self.data.shape[:-1], frame.time.hop, frame.time.padded_count), np.complex64)
        for window, cells in self.windows(frame, trusted):
            window.add(noise_in(cells, frame.shape, frame.time.count, step.network, self._controls.solver), noise)
        return trusted - frame.time.inverse(noise)

    def run(self, passes: tuple[Pass, ...]) -> np.ndarray:
        for index, step in enumerate(passes):
            if index < RENEWALS:
                self.renew()
            self.pilot = self.estimate(step)
        assert self.pilot is not None
        return self.pilot
