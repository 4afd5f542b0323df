"""Passes of learned shrinkage at several window sizes, each guided by the estimate of the one before."""

import functools
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from seisdenoise.methods.adaptive.controls import Controls, axis_count
from seisdenoise.methods.adaptive.noise_model.bad_runs import run_weights
from seisdenoise.methods.adaptive.noise_model.erratic import least_of, outlier_weights
from seisdenoise.methods.adaptive.noise_model.fk_spectrum import Colour
from seisdenoise.methods.adaptive.shrinkage.economies import bins_with_noise, refitted
from seisdenoise.methods.adaptive.shrinkage.network import NEVER_IDLE, Idleness, Network
from seisdenoise.methods.adaptive.shrinkage.one_pass import LEAST_POWER, NoiseLevels, compiled_signal, exact_signal
from seisdenoise.methods.adaptive.shrinkage.ragged_edges import Outside
from seisdenoise.native.choice import uses_kernels
from seisdenoise.numerics.compiled_fourier import Room
from seisdenoise.numerics.dips import DipRule, strongest_dips
from seisdenoise.numerics.local_fourier import MIRROR_TRACES, Frame
from seisdenoise.numerics.mutes import live_traces
from seisdenoise.numerics.noise_floor import NOISE_TRACES, NoiseMap, estimate_noise
from seisdenoise.system.threads import by_traces
from seisdenoise.system.work_share import tracked

NETWORKS = Path(__file__).with_name("networks.json")
# By the number of spatial axes: the passes' windows against those of a cube.
NARROWING = {1: 1.0, 2: 1.0, 3: 0.6, 4: 0.4}
# Rough strata raise the noise estimate more in a volume than on a line, so less of it is believed.
CAUTION = {1: 1.0, 2: 0.9, 3: 0.9, 4: 0.9}
# The weights and the noise map are renewed before this many passes, or one less if next to nothing is distrusted.
RENEWALS = 3
# Distrusting under this part of the samples changes too little to fill the gaps or measure the noise again.
FEW = 0.002
GAP_SAMPLES = 32
# A gather's signal is often weak and spread over all wavenumbers, so fewer of its cells are taken as idle.
IDLE, GATHER_IDLE = Idleness(), Idleness(pilot_ratio=1 / 0.0015)
# Coloured noise crowds the gentle dips, so a line's ends need the finer wavenumbers that a longer mirror gives.
COLOURED_MIRROR_TRACES = 24
# Coloured noise is taken at its measured level unless the data differs from that by more than this factor. On a stack
# it is never raised by more than the second, and on a gather not at all, since scattered signal would pass for it.
LEVEL_SLACK, MOST_RISE = 2.0, 2.0


@dataclass(frozen=True)
class Pass:
    traces: int
    samples: int
    network: Network
    idle: Idleness = NEVER_IDLE  # as in training


@functools.cache
def trained_passes(axes: int, coloured: bool = False) -> tuple[Pass, ...]:
    stored = json.loads(NETWORKS.read_text())[("line" if axes == 1 else "cube") + "-coloured" * coloured]
    return tuple(
        Pass(entry["traces"], entry["samples"], Network(tuple(np.array(x, np.float32) for x in entry["layers"])), IDLE)
        for entry in stored
    )


@dataclass(frozen=True, eq=False)
class Bounds:
    """What the evidence of time says about a gather's noise."""

    ceiling: Callable[[Frame, np.ndarray], np.ndarray] | None  # the most noise in a frame's cells, under a gain
    gain: np.ndarray  # that the data carries
    decay: np.ndarray  # the part of it that varies with time, and which the noise's colour was measured without
    arrivals: np.ndarray | None  # samples that are not erratic, however loud

    def during(self, times: slice) -> "Bounds":
        arrivals = None if self.arrivals is None else self.arrivals[..., times]
        return replace(self, gain=self.gain[..., times], decay=self.decay[..., times], arrivals=arrivals)


class Cascade:
    """The state of one panel between passes. `known` is 0 on holes and mutes, or None if there are none.

    With no `colour`, the noise is white in wavenumber.
    """

    def __init__(
        self,
        data: np.ndarray,
        known: np.ndarray | None,
        controls: Controls,
        bounds: Bounds | None = None,
        colour: Colour | None = None,
        room: Room | None = None,
    ) -> None:
        self._room = room or Room()
        self._colour = colour
        self.data, self._known, self._controls, self._bounds = data, known, controls, bounds
        self.erratic_weights: np.ndarray | None = None
        self.bounded_share = 0.0  # of the noise map, that was far above its ceiling
        self.axes = axis_count(data.shape[:-1])
        self.pilot: np.ndarray | None = None
        self._trust(known)
        live = None if known is None else live_traces(known)
        self._outside = None if live is None or live.all() else Outside(live)
        self._gap_filler: np.ndarray | None = None
        self._noise: NoiseMap | None = None  # the white floor
        self._colour_factor: NoiseMap | None = None

    def _trust(self, weights: np.ndarray | None) -> None:
        self._weights = weights
        self._distrusted = 0.0 if weights is None else 1 - float(weights.mean())

    def _frame(self, traces: float, samples: int) -> Frame:
        mirror = COLOURED_MIRROR_TRACES if self._colour and self.axes == 1 else MIRROR_TRACES
        return self._controls.frame(self.data.shape, traces, samples, mirror=mirror)

    def frame_of(self, step: Pass) -> Frame:
        frame = self._frame(step.traces * NARROWING[self.axes], step.samples)
        # A raw record's result moves more with the windows' length.
        return frame if self._bounds else replace(frame, time=refitted(frame.time))

    def _noise_map(self, trusted: np.ndarray, colour: Colour | None = None) -> NoiseMap:
        frame = self._controls.noise_frame(self.data.shape)
        return estimate_noise(trusted, self._weights, frame, colour.on(frame) if colour else None, self._room)

    def trusted(self) -> np.ndarray:
        """The data, with an estimate standing in as far as a sample is missing or erratic."""
        stand_in = self._gap_filler if self.pilot is None else self.pilot
        if self._weights is None:
            return self.data
        if stand_in is None:
            trusted = self._weights * self.data
        else:
            trusted = by_traces(
                lambda data, guess, weights: guess + weights * (data - guess), self.data, stand_in, self._weights
            )
        if self._outside:
            self._outside.continue_into(trusted, trusted if stand_in is None else stand_in)
        return trusted

    @functools.cached_property
    def _run_weights(self) -> np.ndarray | None:
        """A stacked volume has no channels. A gather's gain would make the traces at its source look steady."""
        if self.axes > 1 and not self._bounds:
            return None
        recorded = self.data / self._bounds.decay if self._bounds else self.data
        return run_weights(recorded, self._controls.outlier_block(self.data.shape[-1]))

    def _reweigh(self) -> None:
        block = self._controls.outlier_block(self.data.shape[-1])
        weights = least_of(outlier_weights(self.data, self.pilot, self._known, block), self._run_weights)
        if weights is not None and self._bounds and self._bounds.arrivals is not None:
            weights = np.maximum(weights, self._bounds.arrivals)
        self.erratic_weights = weights
        if self._colour and (uneven := self._colour.channel_weights) is not None:
            weights = least_of(weights, np.broadcast_to(uneven, self.data.shape))
        self._trust(least_of(weights, self._known))

    def _guess_gaps(self) -> None:
        frame = self._frame(0.75 * NOISE_TRACES[self.axes], GAP_SAMPLES)
        for harshness in np.geomspace(2.5, 1.3, 2 + min(round(8 * self._distrusted), 3)).tolist():
            self._gap_filler = strongest_dips(self.trusted(), frame, DipRule(harshness), self._room)

    def renew(self) -> None:
        before = self._distrusted
        if self._controls.erratic:
            self._reweigh()
        if self.pilot is None and self._distrusted > FEW:
            self._guess_gaps()
        if self._noise is None or abs(self._distrusted - before) > FEW:
            trusted = self.trusted()
            self._noise = self._bounded(self._noise_map(trusted))
            self._colour_factor = self._factor_on(self._colour, trusted) if self._colour else None

    def _factor_on(self, colour: Colour, trusted: np.ndarray) -> NoiseMap:
        """How the coloured noise's level varies over the panel."""
        measured = self._noise_map(trusted, colour)
        frame, found = measured.frame, measured.power
        expected, most_rise = np.ones(frame.time.count, np.float32), MOST_RISE
        if self._bounds:
            expected, most_rise = (frame.presence(self._bounds.decay) / frame.presence(None))[..., None, :], 1
        factor = np.clip(expected, found / LEVEL_SLACK, found * LEVEL_SLACK)
        return NoiseMap(frame, np.minimum(factor, most_rise * expected, dtype=np.float32))

    def _bounded(self, noise: NoiseMap) -> NoiseMap:
        if not (self._bounds and self._bounds.ceiling):
            return noise
        ceiling = self._bounds.ceiling(noise.frame, self._bounds.gain)
        self.bounded_share = float(np.mean(noise.power.sum(axis=-2) > 4 * ceiling.sum(axis=-2)))
        return NoiseMap(noise.frame, np.minimum(noise.power, ceiling))

    def levels_on(self, frame: Frame) -> NoiseLevels:
        assert self._noise is not None
        presence = frame.presence(self._weights)
        believed = presence[..., None, :] * np.float32(self._controls.strength * CAUTION[self.axes])
        gaps = np.broadcast_to(np.maximum(1 - presence / frame.presence(None), 0), (*frame.grid, frame.time.count))
        white = self._noise.on(frame)
        if not (self._colour and self._colour_factor):
            return NoiseLevels(1 / (white[..., : bins_with_noise(white), :] * believed + LEAST_POWER), gaps)
        colour, factor = self._colour.on(frame), self._colour_factor.on(frame)
        bins = max(bins_with_noise(white), bins_with_noise(colour.mean(axis=-2)[..., None] * factor))
        floor = 1 / (white[..., :bins, :] * believed + LEAST_POWER)
        return NoiseLevels(floor, gaps, colour[..., :bins], factor[..., :bins, :] * believed)

    def estimate(self, step: Pass) -> np.ndarray:
        frame, idle = self.frame_of(step), GATHER_IDLE if self._bounds else step.idle
        arguments = frame, self.trusted(), self.pilot, self.levels_on(frame), step.network, idle
        return compiled_signal(*arguments, self._room) if uses_kernels() else exact_signal(*arguments)

    def run(self, passes: tuple[Pass, ...]) -> np.ndarray:
        for index, step in tracked(enumerate(passes)):
            if index < RENEWALS - (self._distrusted <= FEW):
                self.renew()
            self.pilot, self._gap_filler = self.estimate(step), None
        assert self.pilot is not None
        return self.pilot
