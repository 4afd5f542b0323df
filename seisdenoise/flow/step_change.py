"""The change that one step makes to a block: condition it, estimate the noise, undo, and mask."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from seisdenoise.flow.block import Block, finite_sum
from seisdenoise.flow.calibration import calibration_of, calibration_places
from seisdenoise.flow.fitted_steps import FittedStep
from seisdenoise.flow.method_input import MethodInput, component_groups
from seisdenoise.flow.subtraction import apply_mask, within_band
from seisdenoise.flow.watch import Search, Watch
from seisdenoise.methods.base import Detection
from seisdenoise.numerics.tiling import AxisTiles
from seisdenoise.qc.measures.gross_damage import damage_in, damaged_samples


class StepChange(NamedTuple):
    samples: np.ndarray  # (channel, component, *space, time). A second channel holds ranks
    watch: Watch


def block_change(
    step: FittedStep, block: Block, tiles: tuple[AxisTiles, ...], calibration: list[Any] | None
) -> StepChange:
    """What these tiles add to the block."""
    findings, detections = set[str](), list[Detection | None]()
    result = np.zeros((1 + step.setting.with_ranks, *block.current.shape), block.current.dtype)
    for index, group in enumerate(component_groups(step, block)):
        traces, target = block.at(components=group), result[0, group, ..., step.crop]
        seen = MethodInput.of(step, traces)
        if not seen.patch.live.any():
            continue
        setting = replace(step.setting, unit=seen.unit)
        change, ranks, found, detected = step.method.change(
            seen.patch, tiles, setting, calibration and calibration[index]
        )
        seen.restore(within_band(step, change, seen.patch.data, tiles), target)
        apply_mask(step, target, traces, seen.patch.live)
        if ranks is not None:
            result[1, group, ..., step.crop] = seen.put_back(ranks)
        findings |= found | {conditioning.name for conditioning in seen.conditionings if conditioning.name}
        detections += detected
    searches = (Search.of(step.index, detections),) if detections else ()
    return StepChange(result, Watch(frozenset((step.index, finding) for finding in findings), searches=searches))


def gather_change(step: FittedStep, gather: Block) -> StepChange:
    """`block_change` for a whole gather."""
    calibration = calibration_of(step, [gather.at(place) for place in calibration_places(gather.shape, step.setting)])
    return block_change(step, gather, step.method.tiles(gather.shape, step.setting), calibration)


class Filtered(NamedTuple):
    samples: np.ndarray
    ranks: np.ndarray | None
    skipped: list[str]
    watch: Watch


def filter_gather(steps: tuple[FittedStep, ...], gather: Block, numbers: np.ndarray | None = None) -> Filtered:
    """Run steps that share one domain on one of its gathers. `numbers` name its traces, and else they count from 0."""
    ranks, skipped, watch = None, [], Watch()
    numbers = np.arange(gather.delays_s.size) if numbers is None else numbers.ravel()
    for step in steps:
        if reason := step.too_small(gather.shape):
            skipped.append(f"too small for {step.method.name}: {reason}")
            continue
        change, found = gather_change(step, gather)
        before, gather = gather.current, replace(gather, current=finite_sum(gather.current, change[0]))
        marks = damaged_samples(*(x.reshape(len(numbers), -1) for x in (before, gather.current)))
        watch += found + Watch(damage=tuple(damage_in(step.index, bool(step.method.seeks), marks, numbers, 0)))
        ranks = change[1] if step.setting.with_ranks else ranks
    return Filtered(gather.current, ranks, skipped, watch)
