"""What a method measures once over a whole gather, however many work units the gather has."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from seisdenoise.flow.block import Block
from seisdenoise.flow.fitted_steps import FittedStep
from seisdenoise.flow.method_input import MethodInput, component_groups
from seisdenoise.methods.base import Setting
from seisdenoise.numerics.lowrank.embedding import Shape
from seisdenoise.numerics.tiling import Place

CALIBRATION_SAMPLES = 2**21
CALIBRATION_PATCHES = 8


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


def calibration_of(step: FittedStep, blocks: list[Block]) -> list[Any] | None:
    """One result for each group of components."""
    if not step.method.calibrates:
        return None
    results = []
    for group in component_groups(step, blocks[0]):
        parts = [MethodInput.of(step, block.at(components=group)) for block in blocks]
        unit = max((part.unit for part in parts if part.patch.data.any()), default=1.0)
        patches = [part.patch._replace(data=part.patch.data * np.float32(min(part.unit / unit, 1))) for part in parts]
        results.append(step.method.calibrate(patches, replace(step.setting, unit=unit)))
    return results
