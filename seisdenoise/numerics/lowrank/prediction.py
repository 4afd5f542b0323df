"""Linear prediction along one axis of a slice: the compiled path and its NumPy twin."""

import numpy as np

from seisdenoise.native.loader import call_kernel
from seisdenoise.native.simd import at_least_one_group, complex_lanes
from seisdenoise.numerics.lowrank.embedding import Embedding


def predict(slices: np.ndarray, embedding: Embedding, prewhitening: float, solver: str) -> np.ndarray:
    """The mean of each sample's forward and backward predictions, by one least-squares filter.

    The embedding's window holds the filter's inputs and the sample it predicts. Every sample must
    lie at one end of some window.
    """
    ends = np.add.outer(embedding.rows[[0, -1]], embedding.columns)
    predictions = np.bincount(ends.ravel()).astype(np.float32)
    length = len(embedding.rows) - 1
    if solver == "fast":
        padded = at_least_one_group(slices, np.complex64)
        out = np.empty_like(padded)
        call_kernel(
            "predict",
            *(padded, padded.shape[1], *embedding.layout[:-1], predictions, np.array([prewhitening], np.float32)),
            *(out, complex_lanes(2 * len(padded) + length * (length + 1))),
        )
        return out[:, : slices.shape[1]]
    forward = embedding.matrices(slices.astype(np.complex128))
    both = np.concatenate([forward, forward[:, ::-1].conj()], axis=2)
    inputs, targets = both[:, :-1], both[:, -1:]
    normal = inputs.conj() @ inputs.mT
    loading = prewhitening / length * np.trace(normal, axis1=1, axis2=2).real + 1e-60
    taps = np.linalg.solve(normal + loading[:, None, None] * np.eye(length), inputs.conj() @ targets.mT)
    ahead, behind = np.split((taps.mT @ inputs)[:, 0].T, 2)
    sums = np.zeros(slices.shape, np.complex128)
    sums[ends[1]] += ahead
    sums[ends[0]] += behind.conj()
    return (sums / predictions[:, None]).astype(np.complex64)
