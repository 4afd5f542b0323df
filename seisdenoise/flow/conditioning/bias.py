"""Each trace's constant level, which would pass for a strong event at zero frequency."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seisdenoise.flow.conditioning.base import Conditioning
from seisdenoise.methods.conditioner import Gather

BIAS_BLOCKS = 32


def _levels(data: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Each trace's constant, from its low-amplitude blocks: a strong arrival would move a plain mean."""
    block = min(max(data.shape[-1] // BIAS_BLOCKS, 8), data.shape[-1])
    count = data.shape[-1] // block
    blocks, whole = (x[..., : count * block].reshape(*x.shape[:-1], count, block) for x in (data, known))
    means = blocks.mean(axis=-1, dtype=float)
    # A block on the crest of a slow wave varies little within itself, but differs from those beside it.
    step = np.minimum(*((means - np.roll(means, shift, axis=-1)) ** 2 for shift in (1, -1)))
    weights = whole.min(axis=-1) / (blocks.var(axis=-1) + step / 2 + 1e-24)
    total = weights.sum(axis=-1, keepdims=True) + 1e-30
    bias = (means * weights).sum(axis=-1, keepdims=True) / total
    # Within three standard errors it is noise, and should go with the rest.
    return np.where(bias**2 * block * total > 9, bias, 0).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Bias(Conditioning):
    name = "bias"
    levels: np.ndarray  # (*space, 1)
    known: np.ndarray

    @classmethod
    def find(cls, gather: Gather) -> Self:
        return cls(_levels(gather.data, gather.known), gather.known)

    def apply(self, traces: np.ndarray) -> np.ndarray:
        return (traces - self.levels) * self.known

    def undo(self, noise: np.ndarray) -> np.ndarray:
        return noise
