"""Filter slices in which some samples are missing, without mistaking the gaps for zeros."""

import functools
import math
from collections.abc import Callable

import numpy as np

from seisdenoise.lowrank.embedding import hankel
from seisdenoise.lowrank.reduction import Estimate, Reduction

RANKS = (1, 1, 2, 2, 3, 3)
FILL_RANKS = (1, 1, 1, 2, 2, 2, 3, 3, 4, 4)


def impute(slices: np.ndarray, present: np.ndarray, solver: str, ranks: tuple[int, ...]) -> None:
    """Fill the gaps in place. A low rank comes first, because a high one would fit the gaps themselves."""
    embedding = hankel(present.shape)
    missing = np.flatnonzero(~present)
    # An estimate made from part of the samples is too small by about that part.
    stride = np.float32(min(1 / present.mean(), 2))
    for rank in ranks:
        if rank < min(embedding.shape):
            estimate = Reduction(rank, damping=DAMP, solver=solver).apply(slices, embedding).slices
            slices[missing] += stride * (estimate[missing] - slices[missing])


DAMP = 4
EM = 2


def with_missing(
    slices: np.ndarray, present: np.ndarray, operator: Callable[[np.ndarray], Estimate], solver: str, fill: bool
) -> Estimate:
    """Apply `operator` to (component * sample, slice) data of which `present`, (component, *space), is known."""
    filled = slices.astype(np.complex64)
    for component, known in zip(np.split(filled, len(present)), present, strict=True):
        if known.any() and not known.all():
            impute(component, known, solver, FILL_RANKS if fill else RANKS)
    if not np.iscomplexobj(slices):
        filled = filled.real.copy()
    missing = np.flatnonzero(~present)
    for _ in range(EM - 1):
        filled[missing] = operator(filled).slices[missing]
    return operator(filled)
