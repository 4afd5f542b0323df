"""Fill the missing samples of slices, so that a filter does not mistake the gaps for zeros."""

import numpy as np

from seisdenoise.numerics.lowrank.embedding import hankel
from seisdenoise.numerics.lowrank.reduction import Reduction

# A low rank comes first, because a high one would fit the gaps themselves.
RANKS = (1, 1, 2, 2, 3, 3)
DAMPING = 4
# Without momentum, wide gaps fill so slowly that the traces at a ragged edge come out dim.
MOMENTUM = np.float32(0.45)


def _impute(slices: np.ndarray, present: np.ndarray, solver: str) -> None:
    embedding, missing = hankel(present.shape), np.flatnonzero(~present)
    # An estimate made from part of the samples is too small by about that part.
    stride, move = np.float32(min(1 / present.mean(), 2)), np.zeros_like(slices[missing])
    for rank in RANKS:
        if rank < min(embedding.shape):
            estimate = Reduction(rank, DAMPING, solver=solver).apply(slices, embedding).slices
            move = MOMENTUM * move + stride * (estimate[missing] - slices[missing])
            slices[missing] += move


def imputed(slices: np.ndarray, present: np.ndarray, solver: str) -> np.ndarray:
    """A filled copy of (component * sample, slice) data, of which `present`, (component, *space), is known."""
    filled = slices.astype(np.complex64)
    for component, known in zip(np.split(filled, len(present)), present, strict=True):
        if known.any() and not known.all():
            _impute(component, known, solver)
    return filled if np.iscomplexobj(slices) else filled.real.copy()
