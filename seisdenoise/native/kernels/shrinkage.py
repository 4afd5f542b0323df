"""Shrink local Fourier coefficients by gains that a small network reads off their neighbourhood.

Coefficients are (wavenumber, frequency, window), with the windows in the lanes. The features are
defined, in NumPy, in `methods/adaptive/network.py`.
"""

from seisdenoise.native.kernels.lanes import (
    COMPLEX64S,
    FLOAT32S,
    INT,
    INTS,
    REALS,
    Pointer,
    Real,
    fma,
    inline,
    kernel,
    larger,
    power,
    read,
    splat,
    write,
)
from seisdenoise.native.simd import LANES

PER_SOURCE = 8


@inline
def store_levels(
    source: Pointer,
    precision: Pointer,
    precision_step: int,
    wavenumbers: int,
    bins: int,
    windows: int,
    used: int,
    levels: Pointer,
    means: Pointer,
) -> None:
    """Each coefficient's level, with its means over wavenumber and over window, and the mean ratio to the noise.

    A row of `levels` has room for a mirrored value at each end.
    """
    row_length, ratios, over_windows = windows + 2, means + bins * windows, means + 2 * bins * windows
    for i in range(2 * bins * windows):
        means[i] = 0
    for row in range(wavenumbers * bins):
        first = row % bins * windows
        target, weights = levels + row * row_length + 1, precision + row // bins * precision_step
        for w in range(0, windows, LANES):
            ratio = power(read(source, row * windows + w)) * read(weights, first + w)
            level = ratio / (ratio + 2)
            write(target, w, level)
            write(means, first + w, fma(level, 1 / wavenumbers, read(means, first + w)))
            write(ratios, first + w, fma(ratio, 1 / wavenumbers, read(ratios, first + w)))
        total = 0.0
        for w in range(used):
            total += target[w]
        over_windows[row] = total / used
        target[-1], target[used] = target[min(1, used - 1)], target[max(used - 2, 0)]


@inline
def mean_at(levels: Pointer, rows: Pointer, count: int, shift: int, row_length: int) -> Real:
    total = splat(0)
    for i in range(count):
        total += read(levels, (rows[i] + shift) * row_length)
    return total * (1 / count)


@inline
def dense(
    weights: Pointer, inputs: Pointer, input_count: int, outputs: Pointer, output_count: int, columns: int, floor: float
) -> None:
    """One layer for an even number of columns, four outputs at a time. Its weights end with a row of biases."""
    for column in range(0, columns, 2):
        left, right = inputs + column * input_count, inputs + (column + 1) * input_count
        for first in range(0, output_count, 4):
            bias = weights + input_count * output_count + first
            a0, a1, a2, a3 = splat(bias[0]), splat(bias[1]), splat(bias[2]), splat(bias[3])
            b0, b1, b2, b3 = a0, a1, a2, a3
            for i in range(input_count):
                row, a, b = weights + i * output_count + first, left[i], right[i]
                a0, a1, a2, a3 = fma(row[0], a, a0), fma(row[1], a, a1), fma(row[2], a, a2), fma(row[3], a, a3)
                b0, b1, b2, b3 = fma(row[0], b, b0), fma(row[1], b, b1), fma(row[2], b, b2), fma(row[3], b, b3)
            out = outputs + column * output_count + first
            out[0], out[1], out[2], out[3] = larger(a0, floor), larger(a1, floor), larger(a2, floor), larger(a3, floor)
            out = out + output_count
            out[0], out[1], out[2], out[3] = larger(b0, floor), larger(b1, floor), larger(b2, floor), larger(b3, floor)


@kernel(
    COMPLEX64S,
    COMPLEX64S,
    FLOAT32S,
    FLOAT32S,
    FLOAT32S,
    INT,
    INT,
    INT,
    INT,
    INT,
    INTS,
    INT,
    INTS,
    INT,
    FLOAT32S,
    INT,
    INT,
    FLOAT32S,
    REALS,
)
def shrink(
    data: Pointer,
    pilot: Pointer,
    precision: Pointer,
    gaps: Pointer,
    floor: Pointer,
    precision_step: int,
    wavenumbers: int,
    bins: int,
    windows: int,
    used: int,
    beside: Pointer,
    beside_count: int,
    same_dip: Pointer,
    same_dip_count: int,
    weights: Pointer,
    first_width: int,
    second_width: int,
    levels: Pointer,
    work: Pointer,
) -> None:
    """Replace `data` by the part of it that is noise. `precision_step` is 0 if all wavenumbers share one precision."""
    feature_count = 2 * PER_SOURCE + (4 if precision_step else 2)
    row_length = windows + 2
    level_count = wavenumbers * bins * row_length
    stride = level_count + bins * (2 * windows + wavenumbers)
    for source in range(2):
        values, target = pilot if source else data, levels + source * stride
        store_levels(values, precision, precision_step, wavenumbers, bins, windows, used, target, target + level_count)
    for k in range(wavenumbers):
        own_precision = precision + k * precision_step
        for w in range(0, windows, LANES):
            for f in range(bins):
                row = k * bins + f
                below, above = row + (1 if f == 0 else -1), row + (-1 if f == bins - 1 else 1)
                features, weight = work + f * feature_count, read(own_precision, f * windows + w)
                observed, expected = read(data, row * windows + w), read(pilot, row * windows + w)
                ratio = power(observed - expected) * weight
                features[2 * PER_SOURCE] = ratio / (ratio + 2)
                ratio = read(gaps, w) * read(levels + level_count, (bins + f) * windows + w)
                features[2 * PER_SOURCE + 1] = ratio / (ratio + 2)
                if precision_step:
                    white = read(floor, f * windows + w)
                    features[2 * PER_SOURCE + 2] = (white - weight) / (white + 3 * weight + 1e-30)
                    ratio = power(expected) * white
                    features[2 * PER_SOURCE + 3] = ratio / (ratio + 6)
                for source in range(2):
                    out, here = features + source * PER_SOURCE, levels + source * stride + 1 + w
                    means = levels + source * stride + level_count
                    ratio = power(expected if source else observed) * weight
                    out[0] = read(here, row * row_length)
                    out[1] = ratio / (ratio + 20)
                    out[2] = mean_at(here, beside + k * beside_count, beside_count, f, row_length)
                    out[3] = 0.5 * (read(here, below * row_length) + read(here, above * row_length))
                    out[4] = 0.5 * (read(here, row * row_length - 1) + read(here, row * row_length + 1))
                    out[5] = mean_at(here, same_dip + row * same_dip_count, same_dip_count, 0, row_length)
                    out[6] = read(means, f * windows + w)
                    out[7] = splat(means[2 * bins * windows + row])
            layer, inputs, input_count = weights, work, feature_count
            for depth in range(3):
                output_count = first_width if depth == 0 else second_width if depth == 1 else 4
                outputs = inputs + bins * input_count
                dense(layer, inputs, input_count, outputs, output_count, bins, 0.0 if depth < 2 else -1e30)
                layer, inputs, input_count = layer + (input_count + 1) * output_count, outputs, output_count
            for f in range(bins):
                at, weight = (k * bins + f) * windows + w, read(own_precision, f * windows + w)
                observed = read(data, at)
                unexplained = observed - read(pilot, at)
                own = inputs[4 * f] / fma(power(observed), weight * (1 / 4), 1)
                guided = inputs[4 * f + 1] / fma(power(unexplained), weight * (1 / 30), 1)
                write(data, at, fma(own, observed, guided * unexplained))
