"""Forward and backward linear prediction."""

from seisdenoise.native.kernels.algebra import clear, group_start, load_normalised, solve_hermitian, zero
from seisdenoise.native.kernels.lanes import (
    COMPLEX64S,
    COMPLEXES,
    FLOAT32S,
    INT,
    INTS,
    Pointer,
    conj,
    fma,
    kernel,
    real,
    splat,
    write,
)
from seisdenoise.native.simd import LANES


@kernel(COMPLEX64S, INT, INT, INTS, INT, INTS, INT, FLOAT32S, FLOAT32S, COMPLEX64S, COMPLEXES)
def predict(
    slices: Pointer,
    count: int,
    points: int,
    rows: Pointer,
    height: int,
    columns: Pointer,
    width: int,
    predictions: Pointer,
    prewhitening: Pointer,
    out: Pointer,
    work: Pointer,
) -> None:
    """Predict the last row of each matrix from the others, and the first row likewise in reverse."""
    length = height - 1
    series, sums, normal = work, work + points, work + 2 * points
    taps = normal + length * length
    for group in range((count + LANES - 1) // LANES):
        first = group_start(group, count)
        peak = load_normalised(slices + first, count, points, series)
        trace = splat(0)
        for a in range(length):
            for b in range(height):
                if a < b < length:
                    continue
                forward = backward = zero()
                for j in range(width):
                    window = series + columns[j]
                    forward = fma(conj(window[rows[a]]), window[rows[b]], forward)
                    backward = fma(window[rows[length - a]], conj(window[rows[length - b]]), backward)
                if b == length:
                    taps[a] = forward + backward
                else:
                    normal[a * length + b] = forward + backward
            trace += real(normal[a * length + a])
        solve_hermitian(normal, length, fma(trace, prewhitening[0] / length, 1e-12), taps)
        clear(sums, points)
        for j in range(width):
            window, target = series + columns[j], sums + columns[j]
            forward, backward = target[rows[length]], target[rows[0]]
            for a in range(length):
                forward = fma(taps[a], window[rows[a]], forward)
                backward = fma(conj(taps[a]), window[rows[length - a]], backward)
            target[rows[length]], target[rows[0]] = forward, backward
        for point in range(points):
            write(out, point * count + first, sums[point] * (peak * (1 / predictions[point])))
