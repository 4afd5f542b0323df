"""Run one stage on a block of traces in memory, keeping the promises that hold for every method."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from seisdenoise.flow.fitted_steps import EDGE, FittedStep
from seisdenoise.flow.gain import gain_of
from seisdenoise.lowrank.embedding import Shape
from seisdenoise.methods.base import Patch, Setting
from seisdenoise.methods.mutes import live_traces, muted
from seisdenoise.tiling import AxisTiles, outer_product

CALIBRATION_SAMPLES = 2**21
CALIBRATION_PATCHES = 8
Place = tuple[slice, ...]


class Block(NamedTuple):
    """(component, *space, time) samples, zero on missing traces: before this stage, and before the flow."""

    current: np.ndarray
    original: np.ndarray
    delays_s: np.ndarray

    def at(self, place: Place) -> "Block":
        return Block(*(array[(slice(None), *place)] for array in self))


@dataclass(frozen=True)
class _Prepared:
    patch: Patch
    unit: float
    gain: np.ndarray | None


def _groups(stage: FittedStep, block: Block) -> list[slice]:
    """The components that the method sees at one time."""
    return [slice(None)] if stage.method.joint else [slice(k, k + 1) for k in range(len(block.current))]


def _prepare(stage: FittedStep, block: Block, group: slice) -> _Prepared:
    """Gained, cropped, and scaled by a power of two so that float32 has room on both sides."""
    data = block.current[group]
    live = live_traces(data)
    data = data[..., stage.crop]
    gain = gain_of(stage.flow, block.original[group], block.delays_s[group], stage.setting.interval_s)
    if gain is not None:
        gain = gain[..., stage.crop]
        data = data * gain
    exponent = min(math.frexp(max(float(data.max()), -float(data.min())))[1], 1023)
    return _Prepared(Patch(np.ldexp(data, -exponent).astype(np.float32, copy=False), live), 2.0**exponent, gain)


def calibration_places(shape: Shape, setting: Setting) -> Iterator[Place]:
    """The whole gather, or patches spread over a large one. They depend on nothing but its shape."""
    if math.prod(shape) * setting.samples <= CALIBRATION_SAMPLES:
        yield (slice(None),) * len(shape)
        return
    side = (CALIBRATION_SAMPLES / CALIBRATION_PATCHES / setting.samples) ** (1 / len(shape))
    sizes = [min(n, max(int(side), tile)) for n, tile in zip(shape, setting.tile_traces, strict=True)]
    for k in range(CALIBRATION_PATCHES):
        # Odd strides visit every eighth of each axis, in a different order on each.
        parts = [(k * (2 * axis + 1) % CALIBRATION_PATCHES + 0.5) / CALIBRATION_PATCHES for axis in range(len(shape))]
        starts = [round(part * (n - size)) for part, n, size in zip(parts, shape, sizes, strict=True)]
        yield tuple(slice(start, start + size) for start, size in zip(starts, sizes, strict=True))


def calibration_of(stage: FittedStep, blocks: list[Block]) -> list[Any] | None:
    """What the method measures over a whole gather, for each group of components."""
    if not stage.method.calibrates:
        return None
    results = []
    for group in _groups(stage, blocks[0]):
        parts = [_prepare(stage, block, group) for block in blocks]
        unit = max((part.unit for part in parts if part.patch.data.any()), default=1.0)
        patches = [Patch(part.patch.data * np.float32(min(part.unit / unit, 1)), part.patch.live) for part in parts]
        results.append(stage.method.calibrate(patches, replace(stage.setting, unit=unit)))
    return results


def _band_pass(traces: np.ndarray, setting: Setting) -> np.ndarray:
    """Nothing outside the band. Its edges rise within it, over a tenth of the band or two of a tile's bins."""
    low, high = setting.band_hz
    ramp = min((min(high, 0.5 / setting.interval_s) - low) / 10, 2 / (setting.tile_samples * setting.interval_s))
    hz = np.fft.rfftfreq(traces.shape[-1], setting.interval_s)
    inside = np.minimum(hz - low if low else np.inf, high - hz) / ramp
    response = (np.sin(np.pi / 2 * np.clip(inside, 0, 1)) ** 2).astype(np.float32)
    return np.fft.irfft(np.fft.rfft(traces, norm="ortho") * response, traces.shape[-1], norm="ortho")


def _outside_window(stage: FittedStep, delays_s: np.ndarray) -> np.ndarray:
    start, end = (np.nan if ms is None else ms / 1000 / stage.setting.interval_s for ms in stage.flow.window)
    times = delays_s[..., None] / stage.setting.interval_s + np.arange(stage.crop.start, stage.crop.stop)
    return (times < start - EDGE) | (times > end + EDGE)


def block_change(
    stage: FittedStep, block: Block, tiles: tuple[AxisTiles, ...], calibration: list[Any] | None
) -> np.ndarray:
    """What these tiles add to the block, as (channel, component, *space, time). A second channel holds ranks."""
    result = np.zeros((1 + stage.setting.with_ranks, *block.current.shape), block.current.dtype)
    for index, group in enumerate(_groups(stage, block)):
        prepared = _prepare(stage, block, group)
        data, live = prepared.patch
        if not live.any():
            continue
        setting = replace(stage.setting, unit=prepared.unit)
        change, ranks = stage.method.change(prepared.patch, tiles, setting, calibration and calibration[index])
        if setting.band_hz != (0, math.inf):
            change = _band_pass(change, setting)
            if stage.flow.outside_band == "zero":
                change -= (data - _band_pass(data, setting)) * outer_product([axis.coverage() for axis in tiles])[
                    ..., None
                ]
        if (untouched := muted(block.current[group])) is not None:
            change[untouched[..., stage.crop] & (live[..., None] | (not setting.fill))] = 0
        if stage.flow.window != (None, None):
            change[_outside_window(stage, block.delays_s[group])] = 0
        target = result[0, group, ..., stage.crop]
        with np.errstate(over="ignore"):
            if prepared.gain is None:
                np.ldexp(change, math.frexp(prepared.unit)[1] - 1, out=target, dtype=target.dtype)
            else:
                target[:] = change * (prepared.unit / prepared.gain)
        if ranks is not None:
            result[1, group, ..., stage.crop] = ranks
    return result


def whole_change(stage: FittedStep, block: Block) -> np.ndarray | None:
    """`block_change` for a whole gather, or None if it is too small for the method."""
    shape = block.delays_s.shape[1:]
    if stage.too_small(shape):
        return None
    calibration = calibration_of(stage, [block.at(place) for place in calibration_places(shape, stage.setting)])
    return block_change(stage, block, stage.method.tiles(shape, stage.setting), calibration)


def finite_sum(samples: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The sum, held finite where the input lay at the very end of its format's range."""
    with np.errstate(over="ignore", invalid="ignore"):
        total = samples + change
    return total if np.isfinite(total).all() else np.nan_to_num(total)


class Filtered(NamedTuple):
    samples: np.ndarray
    ranks: np.ndarray | None
    skipped: list[str]


def filter_gather(stages: tuple[FittedStep, ...], samples: np.ndarray, delays_s: np.ndarray) -> Filtered:
    """Run a flow on one (component, *space, time) gather."""
    current, ranks, skipped = samples, None, []
    for stage in stages:
        change = whole_change(stage, Block(current, samples, delays_s))
        if change is None:
            skipped.append(f"too small for {stage.method.name}: {stage.too_small(samples.shape[1:-1])}")
            continue
        current = finite_sum(current, change[0])
        ranks = change[1] if stage.setting.with_ranks else ranks
    return Filtered(current, ranks, skipped)
