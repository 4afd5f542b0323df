"""Partial SVD by Lanczos iteration on A A^H, and reconstruction from the singular vectors."""

from seisdenoise.native.kernels.algebra import (
    TINY,
    add_multiple,
    add_outer_products,
    clear,
    conjugate_product,
    copy,
    energy,
    group_start,
    inner,
    load_normalised,
    transform,
    zero,
)
from seisdenoise.native.kernels.lanes import (
    COMPLEX64S,
    COMPLEXES,
    FLOAT32S,
    INT,
    INTS,
    REALS,
    Pointer,
    Real,
    any_lane,
    fma,
    inline,
    kernel,
    larger,
    power,
    read,
    splat,
    sqrt,
    where,
    write,
)
from seisdenoise.native.kernels.tridiagonal import diagonalise, take_largest
from seisdenoise.native.simd import LANES


@inline
def orthonormalise(vector: Pointer, basis: Pointer, known: int, size: int) -> Real:
    """Make `vector` a unit vector orthogonal to the basis, and return the length it had."""
    before = energy(vector, size)
    for k in range(known):
        add_multiple(-inner(basis + k * size, vector, size), basis + k * size, size, vector)
    after = energy(vector, size)
    # A remainder this small is rounding error inside the basis: the matrix has no more rank.
    alive = after > fma(1e-4, before, TINY)
    length = where(alive, sqrt(after), 0)
    scale = where(alive, 1 / larger(length, TINY), 0)
    for i in range(size):
        vector[i] = vector[i] * scale
    return length


@inline
def whitened_energy(
    series: Pointer, rows: Pointer, height: int, columns: Pointer, width: int, whitener: Pointer, spare: Pointer
) -> Real:
    total = splat(0)
    for j in range(width):
        for i in range(height):
            spare[i] = series[rows[i] + columns[j]]
        transform(whitener, height, spare, spare + height)
        total += energy(spare + height, height)
    return total


@kernel(
    *(COMPLEX64S, INT, INT, INTS, INT, INTS, INT, FLOAT32S, INT, FLOAT32S, COMPLEX64S),
    *(INT, INT, INT, FLOAT32S, FLOAT32S, COMPLEXES, COMPLEXES, REALS),
)
def decompose(
    slices: Pointer,
    count: int,
    points: int,
    rows: Pointer,
    height: int,
    columns: Pointer,
    width: int,
    repeats: Pointer,
    whitened: int,
    whitener: Pointer,
    start: Pointer,
    steps: int,
    value_count: int,
    vector_count: int,
    values: Pointer,
    norms: Pointer,
    vectors: Pointer,
    work: Pointer,
    real_work: Pointer,
) -> None:
    """Leading singular values, left singular vectors and Frobenius norm of each slice's matrix."""
    series, basis = work, work + points
    right = basis + (steps + 1) * height
    spare = right + width
    diagonal, coupling, mix, eigenvectors = real_work, real_work + steps, real_work + 2 * steps, real_work + 3 * steps
    for group in range((count + LANES - 1) // LANES):
        first = group_start(group, count)
        peak = load_normalised(slices + first, count, points, series)
        total = splat(0)
        if whitened:
            total = whitened_energy(series, rows, height, columns, width, whitener, spare)
        else:
            for point in range(points):
                total = fma(repeats[point], power(series[point]), total)
        write(norms, first, sqrt(total) * peak)

        for j in range(width):
            right[j] = read(start, j * LANES)
        for step in range(steps):
            vector = basis + step * height
            conjugate_product(series, rows, height, columns, width, right, vector)
            if whitened:
                copy(vector, height, spare)
                transform(whitener, height, spare, vector)
            for k in range(max(step - 2, 0), step):
                overlap = diagonal[k] if k == step - 1 else coupling[k]
                add_multiple(-overlap, basis + k * height, height, vector)
            coupling[max(step - 1, 0)] = orthonormalise(vector, basis, step, height)
            if whitened:
                transform(whitener, height, vector, spare)
            conjugate_product(series, columns, width, rows, height, spare if whitened else vector, right)
            diagonal[step] = energy(right, width)

        diagonalise(diagonal, coupling, steps, eigenvectors)
        for k in range(value_count):
            write(values, k * count + first, sqrt(take_largest(diagonal, eigenvectors, steps, mix)) * peak)
            if k < vector_count:
                vector = vectors + (group * vector_count + k) * height
                clear(vector, height)
                for step in range(steps):
                    add_multiple(mix[step], basis + step * height, height, vector)


@kernel(
    *(COMPLEX64S, INT, INT, INTS, INT, INTS, INT, FLOAT32S, INT, FLOAT32S, FLOAT32S),
    *(INT, COMPLEXES, FLOAT32S, COMPLEX64S, COMPLEXES),
)
def rebuild(
    slices: Pointer,
    count: int,
    points: int,
    rows: Pointer,
    height: int,
    columns: Pointer,
    width: int,
    repeats: Pointer,
    whitened: int,
    whitener: Pointer,
    colourer: Pointer,
    vector_count: int,
    vectors: Pointer,
    weights: Pointer,
    out: Pointer,
    work: Pointer,
) -> None:
    """Average sum_k weight[k] u[k] u[k]^H A over the entries that stand for each sample."""
    series, sums, left = work, work + points, work + 2 * points
    right = left + vector_count * height
    spare = right + vector_count * width
    for group in range((count + LANES - 1) // LANES):
        first = group_start(group, count)
        peak = load_normalised(slices + first, count, points, series)
        rank = 0
        for k in range(vector_count):
            weight = read(weights, k * count + first)
            if not any_lane(weight > 0):
                continue
            vector = vectors + (group * vector_count + k) * height
            if whitened:
                transform(whitener, height, vector, spare)
            conjugate_product(series, columns, width, rows, height, spare if whitened else vector, right + rank * width)
            if whitened:
                transform(colourer, height, vector, spare)
            for i in range(height):
                left[rank * height + i] = weight * (spare[i] if whitened else vector[i])
            rank += 1
        for point in range(points):
            sums[point] = zero()
        add_outer_products(left, rows, height, right, columns, width, rank, sums)
        for point in range(points):
            write(out, point * count + first, sums[point] * (peak * (1 / repeats[point])))
