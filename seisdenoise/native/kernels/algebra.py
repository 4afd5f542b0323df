"""Small pieces of linear algebra that the kernels share.

A matrix is never formed: its entry (i, j) is `series[rows[i] + columns[j]]`.
"""

from seisdenoise.native.kernels.lanes import (
    Complex,
    Pointer,
    Real,
    conj,
    fma,
    imag,
    inline,
    larger,
    magnitude,
    pair,
    power,
    read,
    real,
    splat,
    sqrt,
    where,
)
from seisdenoise.native.simd import LANES

TINY = 1e-30


@inline
def zero() -> Complex:
    return pair(0, 0)


@inline
def group_start(group: int, count: int) -> int:
    """The last group steps back over its neighbour rather than read past the end."""
    return min(group * LANES, count - LANES)


@inline
def load_normalised(slices: Pointer, count: int, points: int, series: Pointer) -> Real:
    """Copy a group of slices, each scaled to a peak of 1, and return the peaks."""
    peak = splat(TINY)
    for point in range(points):
        value = read(slices, point * count)
        series[point] = value
        peak = larger(peak, larger(magnitude(real(value)), magnitude(imag(value))))
    scale = 1 / peak
    for point in range(points):
        value = series[point] * scale
        # Products of such values would be denormal, which some processors handle 100 times slower.
        series[point] = where(magnitude(real(value)) + magnitude(imag(value)) > 1e-12, value, zero())
    return peak


@inline
def conjugate_product(
    series: Pointer, rows: Pointer, height: int, columns: Pointer, width: int, vector: Pointer, out: Pointer
) -> None:
    """out = A conj(vector). Four rows at a time keep the multipliers busy."""
    last = height - 1
    for i in range(0, height, 4):
        i1, i2, i3 = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        row0, row1, row2, row3 = series + rows[i], series + rows[i1], series + rows[i2], series + rows[i3]
        sum0 = sum1 = sum2 = sum3 = zero()
        for j in range(width):
            column, factor = columns[j], conj(vector[j])
            sum0 = fma(row0[column], factor, sum0)
            sum1 = fma(row1[column], factor, sum1)
            sum2 = fma(row2[column], factor, sum2)
            sum3 = fma(row3[column], factor, sum3)
        out[i], out[i1], out[i2], out[i3] = sum0, sum1, sum2, sum3


@inline
def transform(matrix: Pointer, size: int, vector: Pointer, out: Pointer) -> None:
    """out = matrix vector, for one real matrix that all lanes share."""
    last = size - 1
    for i in range(0, size, 4):
        i1, i2, i3 = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        sum0 = sum1 = sum2 = sum3 = zero()
        for j in range(size):
            sum0 = fma(matrix[i * size + j], vector[j], sum0)
            sum1 = fma(matrix[i1 * size + j], vector[j], sum1)
            sum2 = fma(matrix[i2 * size + j], vector[j], sum2)
            sum3 = fma(matrix[i3 * size + j], vector[j], sum3)
        out[i], out[i1], out[i2], out[i3] = sum0, sum1, sum2, sum3


@inline
def copy(source: Pointer, size: int, target: Pointer) -> None:
    for i in range(size):
        target[i] = source[i]


@inline
def clear(vector: Pointer, size: int) -> None:
    for i in range(size):
        vector[i] = zero()


@inline
def inner(left: Pointer, right: Pointer, size: int) -> Complex:
    """left^H right, in two sums so that one need not wait for the other."""
    even = odd = zero()
    for i in range(0, size - 1, 2):
        even = fma(conj(left[i]), right[i], even)
        odd = fma(conj(left[i + 1]), right[i + 1], odd)
    if size & 1:
        even = fma(conj(left[size - 1]), right[size - 1], even)
    return even + odd


@inline
def energy(vector: Pointer, size: int) -> Real:
    total = splat(0)
    for i in range(size):
        total += power(vector[i])
    return total


@inline
def add_multiple(factor: Real | Complex, vector: Pointer, size: int, total: Pointer) -> None:
    for i in range(size):
        total[i] = fma(factor, vector[i], total[i])


@inline
def add_outer_products(
    left: Pointer, rows: Pointer, height: int, right: Pointer, columns: Pointer, width: int, rank: int, sums: Pointer
) -> None:
    """Add each entry of sum_k left[k] right[k]^T to the sample that it stands for."""
    for k in range(0, rank, 2):
        other = min(k + 1, rank - 1)
        right0, right1 = right + k * width, right + other * width
        for i in range(height):
            left0 = left[k * height + i]
            left1 = left[other * height + i] if other > k else zero()
            row = sums + rows[i]
            for j in range(width):
                column = columns[j]
                row[column] = fma(left1, right1[j], fma(left0, right0[j], row[column]))


@inline
def solve_hermitian(matrix: Pointer, size: int, loading: Real, vector: Pointer) -> None:
    """Solve (matrix + loading I) x = vector in place by Cholesky. Uses up the lower triangle."""
    for i in range(size):
        row = matrix + i * size
        pivot = real(row[i]) + loading
        value = vector[i]
        for j in range(i):
            above = matrix + j * size
            entry = row[j]
            for k in range(j):
                entry = fma(-row[k], conj(above[k]), entry)
            entry = entry * real(above[j])
            row[j] = entry
            pivot -= power(entry)
            value = fma(-entry, vector[j], value)
        # The diagonal keeps reciprocals. The floor holds where rounding has eaten the pivot.
        reciprocal = 1 / sqrt(larger(pivot, loading))
        row[i] = pair(reciprocal, 0)
        vector[i] = value * reciprocal
    for i in range(size - 1, -1, -1):
        value = vector[i]
        for j in range(i + 1, size):
            value = fma(-conj(matrix[j * size + i]), vector[j], value)
        vector[i] = value * real(matrix[i * size + i])
