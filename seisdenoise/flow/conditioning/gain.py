"""Gains. Each depends on its own trace alone, so every work unit that holds the trace gets the same."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisdenoise.flow.block import Block
from seisdenoise.flow.conditioning.base import Conditioning
from seisdenoise.flow.fitted_steps import FittedStep

# AGC lifts nothing by more than this, relative to the trace's loudest stretch.
MOST_AGC = 1e5
# A power of time is held constant over this part of the record, or removing it would divide by nearly zero.
EARLY_PART = 0.1


def _running_sum(values: np.ndarray, reach: int) -> np.ndarray:
    sums = np.cumsum(values, axis=-1, dtype=float)
    ahead = np.minimum(np.arange(values.shape[-1]) + reach, values.shape[-1] - 1)
    result = sums[..., ahead]
    result[..., reach + 1 :] -= sums[..., : -reach - 1]
    return result


def agc(traces: np.ndarray, window_samples: float) -> np.ndarray:
    """One over the RMS amplitude in a triangular window that leaves mutes out."""
    reach = int(np.clip(window_samples / 4, 1, traces.shape[-1]))
    peak = np.abs(traces).max(axis=-1, keepdims=True).astype(float)
    peak[peak == 0] = 1
    energy, count = (_running_sum(_running_sum(x, reach), reach) for x in ((traces / peak) ** 2, traces != 0))
    power = energy / np.maximum(count, 1)
    floor = np.maximum(power.max(axis=-1, keepdims=True) / MOST_AGC**2, 1e-30)
    return 1 / (np.sqrt(np.maximum(power, floor)) * peak)


@dataclass(frozen=True, eq=False)
class _Gain(Conditioning):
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
