"""Rank reduction of slices: decompose, weigh the singular values, rebuild."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisdenoise.numerics.lowrank import rules
from seisdenoise.numerics.lowrank.embedding import Embedding
from seisdenoise.numerics.lowrank.svd import Whitening, decompose


class Estimate(NamedTuple):
    slices: np.ndarray
    ranks: np.ndarray | None = None


@dataclass(frozen=True)
class Reduction:
    """A rule and a solver. With no `rank`, each slice gets the rank that its noise level allows."""

    rank: int | None = None
    damping: float | None = None
    shrinker: str = "hard"
    cap: float = 0.75
    max_rank: int = 16
    solver: str = "fast"

    def apply(
        self, slices: np.ndarray, embedding: Embedding, whitening: Whitening | None = None, sigma: float | None = None
    ) -> Estimate:
        if self.rank is not None:
            parts = decompose(slices, embedding, self.rank + 1, self.rank, self.solver, whitening)
            weights = rules.fixed_rank(parts.values, self.rank, self.damping)
        else:
            count = min(self.max_rank, *embedding.shape)
            parts = decompose(slices, embedding, count, count, self.solver, whitening)
            if sigma is None:
                sigmas = rules.noise_sigma(parts.values, parts.norms, embedding.shape)
            else:
                sigmas = np.full_like(parts.norms, sigma)
            weights = rules.automatic(parts.values, sigmas, embedding.shape, self.shrinker, self.cap)
        return Estimate(parts.rebuild(weights), (weights > 0).sum(axis=0, dtype=np.float32))
