"""Bisquare low-rank factorisation by iteratively reweighted least squares."""

from seisdenoise.native.kernels.algebra import (
    TINY,
    add_outer_products,
    clear,
    conjugate_product,
    copy,
    group_start,
    load_normalised,
    solve_hermitian,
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
    conj,
    fma,
    inline,
    kernel,
    larger,
    power,
    read,
    real,
    splat,
    sqrt,
    where,
    write,
)
from seisdenoise.native.simd import LANES


@inline
def median(values: Pointer, size: int) -> Real:
    """The median of non-negative values to about 1%, by bisecting its logarithm."""
    total = splat(TINY)
    for i in range(size):
        total += values[i]
    high = larger(total * (2 / size), 1e-10)
    low = 1e-8 * high
    for _ in range(10):
        middle = sqrt(low) * sqrt(high)
        even = odd = splat(0)
        for i in range(0, size - 1, 2):
            even += where(values[i] < middle, 1, 0)
            odd += where(values[i + 1] < middle, 1, 0)
        below_median = even + odd < (size >> 1)
        low, high = where(below_median, middle, low), where(below_median, high, middle)
    return sqrt(low) * sqrt(high)


@inline
def reweigh(
    series: Pointer,
    rows: Pointer,
    height: int,
    columns: Pointer,
    width: int,
    left: Pointer,
    right: Pointer,
    rank: int,
    tuning: float,
    weights: Pointer,
    residual: Pointer,
) -> None:
    for i in range(height):
        for j in range(width):
            residual[j] = series[rows[i] + columns[j]]
        for k in range(rank):
            factor, row = -left[k * height + i], right + k * width
            for j in range(width):
                residual[j] = fma(factor, row[j], residual[j])
        for j in range(width):
            weights[i * width + j] = power(residual[j])
    # 1.1774 is the median of a unit Rayleigh distribution.
    inverse_limit = (1.1774 / tuning) ** 2 / larger(median(weights, height * width), 1e-10)
    for entry in range(height * width):
        root = larger(1 - weights[entry] * inverse_limit, 0)
        weights[entry] = root * root


@inline
def refit(
    series: Pointer,
    rows: Pointer,
    height: int,
    columns: Pointer,
    width: int,
    weights: Pointer,
    row_stride: int,
    column_stride: int,
    fixed: Pointer,
    rank: int,
    free: Pointer,
    work: Pointer,
) -> Real:
    """Solve each row's weighted normal equations. Returns the squared relative change of `free`."""
    # Sums are taken four at a time, so both tables have room for three more.
    pair_count = rank * (rank + 1) // 2
    pairs, sums = work, work + (pair_count + 3) * width
    weighted = sums + pair_count + 3
    gram, solution = weighted + width, weighted + width + rank * rank
    clear(pairs + pair_count * width, 3 * width)
    entry = 0
    for a in range(rank):
        for b in range(a + 1):
            for j in range(width):
                pairs[entry * width + j] = conj(fixed[a * width + j]) * fixed[b * width + j]
            entry += 1
    change, size = splat(0), splat(TINY)
    for i in range(height):
        row_weights = weights + i * row_stride
        for entry in range(0, pair_count, 4):
            table = pairs + entry * width
            sum0 = sum1 = sum2 = sum3 = zero()
            for j in range(width):
                weight = row_weights[j * column_stride]
                sum0 = fma(weight, table[j], sum0)
                sum1 = fma(weight, table[width + j], sum1)
                sum2 = fma(weight, table[2 * width + j], sum2)
                sum3 = fma(weight, table[3 * width + j], sum3)
            sums[entry], sums[entry + 1], sums[entry + 2], sums[entry + 3] = sum0, sum1, sum2, sum3
        for j in range(width):
            weighted[j] = row_weights[j * column_stride] * series[rows[i] + columns[j]]
        entry = 0
        for a in range(rank):
            for b in range(a + 1):
                gram[a * rank + b] = sums[entry]
                entry += 1
            # Loading keeps the equations solvable when a row has lost its weights.
            gram[a * rank + a] = gram[a * rank + a] * (1 + 1e-5)
        for a in range(0, rank, 2):
            first, second = fixed + a * width, fixed + min(a + 1, rank - 1) * width
            sum0 = sum1 = zero()
            for j in range(width):
                sum0 = fma(conj(first[j]), weighted[j], sum0)
                sum1 = fma(conj(second[j]), weighted[j], sum1)
            solution[a], solution[a + 1] = sum0, sum1
        solve_hermitian(gram, rank, fma(1e-7, real(gram[0]), 1e-12), solution)
        for a in range(rank):
            change += power(solution[a] - free[a * height + i])
            size += power(solution[a])
            free[a * height + i] = solution[a]
    return change / size


@kernel(
    *(COMPLEX64S, INT, INT, INTS, INT, INTS, INT, FLOAT32S, COMPLEX64S, COMPLEXES),
    *(INT, INT, INT, FLOAT32S, COMPLEX64S, COMPLEXES, REALS),
)
def robust_factorise(
    slices: Pointer,
    count: int,
    points: int,
    rows: Pointer,
    height: int,
    columns: Pointer,
    width: int,
    repeats: Pointer,
    clipped: Pointer,
    clipped_vectors: Pointer,
    rank: int,
    reweightings: int,
    alternations: int,
    tuning_and_tolerance: Pointer,
    out: Pointer,
    work: Pointer,
    weights: Pointer,
) -> None:
    """Fit left right^T to each matrix, starting from the truncated SVD of the clipped slice."""
    tuning, tolerance = tuning_and_tolerance[0], tuning_and_tolerance[1] ** 2
    series, sums, left = work, work + points, work + 2 * points
    right = left + rank * height
    spare = right + rank * width
    one = INT(1)  # a bare 1 would make numba compile `refit` twice
    for group in range((count + LANES - 1) // LANES):
        first = group_start(group, count)
        peak = load_normalised(slices + first, count, points, series)
        for point in range(points):
            sums[point] = read(clipped, point * count + first) * (1 / peak)
        copy(clipped_vectors + group * rank * height, rank * height, left)
        for k in range(rank):
            conjugate_product(sums, columns, width, rows, height, left + k * height, right + k * width)
        for _ in range(reweightings):
            reweigh(series, rows, height, columns, width, left, right, rank, tuning, weights, spare)
            moves = 0
            for _ in range(alternations):
                change = refit(series, rows, height, columns, width, weights, width, one, right, rank, left, spare)
                change += refit(series, columns, width, rows, height, weights, one, width, left, rank, right, spare)
                if not any_lane(change > tolerance):
                    break
                moves += 1
            if moves == 0:
                break
        clear(sums, points)
        add_outer_products(left, rows, height, right, columns, width, rank, sums)
        for point in range(points):
            write(out, point * count + first, sums[point] * (peak * (1 / repeats[point])))
