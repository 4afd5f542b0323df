"""Put traces whose recording delays differ on one time axis."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisdenoise.flow.block import Block
from seisdenoise.flow.conditioning.base import StatedConditioning
from seisdenoise.flow.fitted_steps import FittedStep


@dataclass(frozen=True, eq=False)
class DelayAlignment(StatedConditioning):
    """To the nearest sample. The axis wraps round, so it is at most twice a trace's length however far delays range."""

    name = "delay"
    places: np.ndarray  # of each sample on the common axis
    length: int

    @classmethod
    def measure(cls, step: FittedStep, block: Block) -> Self | None:
        if step.aligned_from_s is None:
            return None
        shifts = np.rint((block.delays_s - step.aligned_from_s) / step.setting.interval_s).astype(np.int64)
        length = step.setting.samples
        return cls(
            ((shifts[..., None] + np.arange(step.crop.stop - step.crop.start)) % length).astype(np.int32), length
        )

    def apply(self, traces: np.ndarray) -> np.ndarray:
        aligned = np.zeros((*traces.shape[:-1], self.length), traces.dtype)
        np.put_along_axis(aligned, self.places, traces, axis=-1)
        return aligned

    def put_back(self, values: np.ndarray) -> np.ndarray:
        return np.take_along_axis(values, self.places, axis=-1)

    def undo(self, noise: np.ndarray) -> np.ndarray:
        return self.put_back(noise)
