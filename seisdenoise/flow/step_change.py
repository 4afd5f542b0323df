"""The change that one step makes to a block: condition it, estimate the noise, undo, and mask."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from seisdenoise.flow.block import Block, finite_sum
from seisdenoise.flow.calibration import calibration_of, calibration_places
from seisdenoise.flow.fitted_steps import FittedStep
from seisdenoise.flow.method_input import MethodInput, component_groups
from seisdenoise.flow.subtraction import apply_mask, within_band
from seisdenoise.tiling import AxisTiles


def block_change(
    step: FittedStep, block: Block, tiles: tuple[AxisTiles, ...], calibration: list[Any] | None
) -> np.ndarray:
    """What these tiles add to the block, as (channel, component, *space, time). A second channel holds ranks."""
    result = np.zeros((1 + step.setting.with_ranks, *block.current.shape), block.current.dtype)
    for index, group in enumerate(component_groups(step, block)):
        traces, target = block.at(components=group), result[0, group, ..., step.crop]
        seen = MethodInput.of(step, traces)
        if not seen.patch.live.any():
            continue
        setting = replace(step.setting, unit=seen.unit)
        change, ranks = step.method.change(seen.patch, tiles, setting, calibration and calibration[index])
        seen.restore(within_band(step, change, seen.patch.data, tiles), target)
        apply_mask(step, target, traces, seen.patch.live)
        if ranks is not None:
            result[1, group, ..., step.crop] = ranks
    return result


def gather_change(step: FittedStep, gather: Block) -> np.ndarray:
    """`block_change` for a whole gather."""
    calibration = calibration_of(step, [gather.at(place) for place in calibration_places(gather.shape, step.setting)])
    return block_change(step, gather, step.method.tiles(gather.shape, step.setting), calibration)


class Filtered(NamedTuple):
    samples: np.ndarray
    ranks: np.ndarray | None
    skipped: list[str]


def filter_gather(steps: tuple[FittedStep, ...], gather: Block) -> Filtered:
    """Run steps that share one domain on one of its gathers."""
    ranks, skipped = None, []
    for step in steps:
        if reason := step.too_small(gather.shape):
            skipped.append(f"too small for {step.method.name}: {reason}")
            continue
        change = gather_change(step, gather)
        gather = replace(gather, current=finite_sum(gather.current, change[0]))
        ranks = change[1] if step.setting.with_ranks else ranks
    return Filtered(gather.current, ranks, skipped)
