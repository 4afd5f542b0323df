"""Gains. Each depends on its own trace alone, so every work unit that holds the trace gets the same."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisdenoise.flow.block import Block
from seisdenoise.flow.conditioning.base import StatedConditioning
from seisdenoise.flow.fitted_steps import FittedStep
from seisdenoise.numerics.agc import agc

# A power of time is held constant over this part of the record, or removing it would divide by nearly zero.
EARLY_PART = 0.1


@dataclass(frozen=True, eq=False)
class _Gain(StatedConditioning):
    factors: np.ndarray

    def apply(self, traces: np.ndarray) -> np.ndarray:
        return traces * self.factors

    def undo(self, noise: np.ndarray) -> np.ndarray:
        return noise * (1 / self.factors)


class Agc(_Gain):
    @classmethod
    def measure(cls, step: FittedStep, block: Block) -> Self | None:
        if not step.gain.agc_ms:
            return None
        traces = block.original if step.gain_spans_flow else block.current
        return cls(agc(traces, step.gain.agc_ms / 1000 / step.setting.interval_s)[..., step.crop])


class TimePower(_Gain):
    @classmethod
    def measure(cls, step: FittedStep, block: Block) -> Self | None:
        if not step.gain.tpow:
            return None
        interval_s, samples = step.setting.interval_s, block.current.shape[-1]
        times = block.delays_s[..., None] + interval_s * np.arange(samples)[step.crop]
        return cls(np.maximum(times / (samples * interval_s), EARLY_PART) ** step.gain.tpow)
