"""Eigenvalues and eigenvectors of small symmetric tridiagonal matrices, one in each lane."""

from seisdenoise.native.kernels.algebra import TINY
from seisdenoise.native.kernels.lanes import (
    Pointer,
    Real,
    any_lane,
    fma,
    inline,
    larger,
    magnitude,
    splat,
    sqrt,
    where,
)

MOST_SWEEPS = 30


@inline
def wilkinson_shift(upper: Real, coupling: Real, lower: Real) -> Real:
    half_gap = 0.5 * (upper - lower)
    root = sqrt(fma(half_gap, half_gap, fma(coupling, coupling, TINY)))
    return lower - coupling * coupling / (half_gap + where(half_gap >= 0, root, -root))


@inline
def qr_sweep(diagonal: Pointer, coupling: Pointer, last: int, vectors: Pointer, size: int) -> None:
    """One QR step. The shift is explicit, so a lane whose matrix has split needs no branch."""
    shift = wilkinson_shift(diagonal[last - 1], coupling[last - 1], diagonal[last])
    pivot, cosine, sine = diagonal[0] - shift, splat(1), splat(0)
    for i in range(last):
        below = where(magnitude(coupling[i]) > 1e-12, coupling[i], 0)
        turned_below, turned_pivot = cosine * below, cosine * pivot
        square = fma(pivot, pivot, below * below)
        length = sqrt(larger(square, TINY))
        if i > 0:
            coupling[i - 1] = sine * length
        cosine, sine = where(square > TINY, pivot / length, 1), below / length
        following = diagonal[i + 1] - shift
        pivot = fma(cosine, following, -sine * turned_below)
        diagonal[i] = fma(sine, fma(cosine, turned_below, sine * following), turned_pivot) + shift
        first, second = vectors + i * size, vectors + (i + 1) * size
        for k in range(size):
            a, b = first[k], second[k]
            first[k], second[k] = fma(cosine, a, sine * b), fma(cosine, b, -sine * a)
    coupling[last - 1] = sine * pivot
    diagonal[last] = fma(cosine, pivot, shift)


@inline
def diagonalise(diagonal: Pointer, coupling: Pointer, size: int, vectors: Pointer) -> None:
    """Leave the eigenvalues in `diagonal`, unsorted, and eigenvector k in row k of `vectors`."""
    for i in range(size * size):
        vectors[i] = splat(0)
    for i in range(size):
        vectors[i * size + i] = splat(1)
    floor = 1e-8 * diagonal[0]
    for last in range(size - 1, 0, -1):
        for _ in range(MOST_SWEEPS):
            tolerance = fma(1e-5, magnitude(diagonal[last]), floor)
            if not any_lane(magnitude(coupling[last - 1]) > tolerance):
                break
            qr_sweep(diagonal, coupling, last, vectors, size)


@inline
def take_largest(values: Pointer, vectors: Pointer, size: int, vector: Pointer) -> Real:
    """Return the largest eigenvalue not yet taken, and copy its eigenvector."""
    best, position = values[0], splat(0)
    for k in range(1, size):
        position = where(values[k] > best, k, position)
        best = larger(values[k], best)
    for k in range(size):
        chosen = magnitude(position - k) < 0.5
        if any_lane(chosen):
            values[k] = where(chosen, -1e30, values[k])
            for i in range(size):
                vector[i] = where(chosen, vectors[k * size + i], vector[i])
    return larger(best, 0)
