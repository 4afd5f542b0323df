"""Robust low-rank approximation (Chen and Sacchi): the compiled path and its NumPy twin."""

from dataclasses import dataclass

import numpy as np

from seisdenoise.native.loader import call_kernel
from seisdenoise.native.simd import at_least_one_group, complex_lanes, real_lanes
from seisdenoise.numerics.lowrank.embedding import Embedding
from seisdenoise.numerics.lowrank.svd import Lanczos, Lapack, exact_batches

RAYLEIGH_MEDIAN = 1.1774
# The start may not see a sample above this many times its slice's median size.
START_CLIP = 2.0


def _clipped(slices: np.ndarray) -> np.ndarray:
    sizes = np.abs(slices)
    limit = START_CLIP * np.sort(sizes, axis=0)[len(sizes) // 2]
    return slices * (np.minimum(sizes, limit) / np.maximum(sizes, np.float32(1e-30)))


def _weighted_fit(matrices: np.ndarray, weights: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    """Equation 5: row i of the result minimises sum_j w_ij |m_ij - result_i . fixed_j|^2."""
    gram = np.einsum("sij,sja,sjb->siab", weights, fixed.conj(), fixed, optimize=True)
    gram = gram + np.eye(fixed.shape[-1]) * (1e-5 * gram + 1e-7 * gram[..., :1, :1] + 1e-60)
    return np.linalg.solve(gram, ((weights * matrices) @ fixed.conj())[..., None])[..., 0]


def _relative_change(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    return (abs(new - old) ** 2).sum(axis=(1, 2)) / ((abs(new) ** 2).sum(axis=(1, 2)) + 1e-60)


@dataclass(frozen=True)
class Bisquare:
    rank: int
    tuning: float
    reweightings: int
    alternations: int
    tolerance: float

    def fast(self, slices: np.ndarray, embedding: Embedding) -> np.ndarray:
        padded = at_least_one_group(slices, np.complex64)
        start = Lanczos(_clipped(padded), embedding, self.rank, self.rank, None)
        out = np.empty_like(padded)
        work = complex_lanes(2 * len(padded) + (self.rank + 3) ** 2 * (sum(embedding.shape) + 2))
        call_kernel(
            "robust_factorise",
            *(padded, padded.shape[1], *embedding.layout, start.slices, start.vectors),
            *(self.rank, self.reweightings, self.alternations, np.array([self.tuning, self.tolerance], np.float32)),
            *(out, work, real_lanes(embedding.shape[0] * embedding.shape[1])),
        )
        return out[:, : slices.shape[1]]

    def exact(self, slices: np.ndarray, embedding: Embedding) -> np.ndarray:
        batches = exact_batches(embedding, slices.shape[1])
        return np.hstack([self._factorise(slices[:, batch], embedding) for batch in batches]).astype(np.complex64)

    def _factorise(self, slices: np.ndarray, embedding: Embedding) -> np.ndarray:
        matrices = embedding.matrices(slices.astype(np.complex128))
        start = Lapack(_clipped(slices), embedding, self.rank, self.rank, None)
        sizes = start.values.T[:, None] + 1e-30
        left, right = start.left / sizes, start.right.mT * sizes
        floor = 1e-5 * abs(matrices).max(axis=(1, 2), keepdims=True) + 1e-30
        for _ in range(self.reweightings):
            residual = abs(matrices - left @ right.mT)
            scale = np.maximum(np.median(residual, axis=(1, 2), keepdims=True), floor) / RAYLEIGH_MEDIAN
            weights = np.maximum(1 - (residual / (self.tuning * scale)) ** 2, 0) ** 2
            moves = 0
            for _ in range(self.alternations):
                old_left, old_right = left, right
                left = _weighted_fit(matrices, weights, right)
                right = _weighted_fit(matrices.mT, weights.mT, left)
                if (_relative_change(left, old_left) + _relative_change(right, old_right) <= self.tolerance**2).all():
                    break
                moves += 1
            if not moves:
                break
        return embedding.average(left @ right.mT)
