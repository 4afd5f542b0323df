"""Solve with the covariance of a row of traces: the compiled path and its NumPy twin."""

import numpy as np

from seisdenoise.native.loader import call_kernel
from seisdenoise.native.simd import at_least_one_group, complex_lanes

# Added to every diagonal. Covariances must be scaled to about one, so that this keeps float32 stable.
LOADING = 1e-4


def solve_covariance(
    entries: np.ndarray, entry_of: np.ndarray, diagonal: np.ndarray, data: np.ndarray, solver: str
) -> np.ndarray:
    """(C + diagonal)^-1 data, for (trace, system) arrays. For j <= i, C[i, j] is entries[entry_of[i, j]]."""
    size, count = data.shape
    if solver == "fast":
        padded = at_least_one_group(data, np.complex64)
        out = np.empty_like(padded)
        call_kernel(
            "solve_covariance",
            *(at_least_one_group(entries, np.complex64), np.ascontiguousarray(entry_of, np.int64)),
            *(at_least_one_group(diagonal, np.float32), padded, size, padded.shape[1]),
            *(np.array([LOADING], np.float32), out, complex_lanes(size * (size + 1))),
        )
        return out[:, :count]
    lower = np.tril(entries.T.astype(complex)[:, np.tril(entry_of)])
    matrices = lower + np.tril(lower, -1).conj().mT + (diagonal.T + LOADING)[..., None] * np.eye(size)
    return np.linalg.solve(matrices, data.T[..., None])[..., 0].T.astype(np.complex64)
