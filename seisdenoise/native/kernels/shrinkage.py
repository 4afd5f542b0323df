"""One pass of learned shrinkage: transform a window, shrink it and add it back while it is in the cache.

A window's coefficients are (frequency, group of time windows, wavenumber). The features and the rule for idle cells
are defined, in NumPy, in `methods/adaptive/network.py`. Only the busy cells are queued for the network.
"""

from seisdenoise.native.kernels.fourier import add_wavenumbers, locate_window, to_wavenumbers
from seisdenoise.native.kernels.lanes import (
    COMPLEXES,
    FLOAT32S,
    INT,
    INTS,
    REALS,
    Pointer,
    Real,
    bits_of,
    fma,
    from_lane_after,
    from_lane_before,
    inline,
    kernel,
    lane_sum,
    larger,
    outlined,
    pair,
    permuted,
    power,
    prefetch,
    read,
    smaller,
    splat,
    where,
    write,
)
from seisdenoise.native.simd import LANES

PER_SOURCE, DIP_STEPS = 8, 6
# The network takes two vectors of cells at once. A row of the queue has room for two more.
BATCH, QUEUE_ROW = 2 * LANES, 4 * LANES


@inline
def precision_of(floor: Real, factor: Real, colour: Pointer, at: int, is_coloured: int) -> Real:
    return smaller(floor, splat(1) / fma(colour[at], factor, 1e-22)) if is_coloured else floor


@inline
def squeezed(ratio: Real, middle: float) -> Real:
    return ratio / (ratio + middle)


@inline
def dense(weights: Pointer, width: int, inputs: Pointer, count: int, step: int, outputs: Pointer, floor: float) -> None:
    """One layer for a batch, four outputs at a time. Its weights start with a row of biases."""
    for first in range(0, width, 4):
        bias = weights + first
        a0, a1, a2, a3 = splat(bias[0]), splat(bias[1]), splat(bias[2]), splat(bias[3])
        b0, b1, b2, b3 = a0, a1, a2, a3
        for i in range(count):
            row, a, b = bias + (i + 1) * width, read(inputs, i * step), read(inputs, i * step + LANES)
            a0, a1, a2, a3 = fma(row[0], a, a0), fma(row[1], a, a1), fma(row[2], a, a2), fma(row[3], a, a3)
            b0, b1, b2, b3 = fma(row[0], b, b0), fma(row[1], b, b1), fma(row[2], b, b2), fma(row[3], b, b3)
        out = outputs + first * BATCH
        write(out, 0 * LANES, larger(a0, floor))
        write(out, 1 * LANES, larger(b0, floor))
        write(out, 2 * LANES, larger(a1, floor))
        write(out, 3 * LANES, larger(b1, floor))
        write(out, 4 * LANES, larger(a2, floor))
        write(out, 5 * LANES, larger(b2, floor))
        write(out, 6 * LANES, larger(a3, floor))
        write(out, 7 * LANES, larger(b3, floor))


@outlined
def serve_queue(queue: Pointer, waiting: int, weights: Pointer, widths: Pointer, gains: Pointer) -> None:
    """Put the two gains of the first batch of cells in their places, and move the rest of the queue up.

    Its rows are each cell's vector, its lane, and its features. `widths` has the count of features, and of each layer.
    """
    rows = 2 + widths[0]
    inputs, outputs, step = queue + 2 * QUEUE_ROW, queue + rows * QUEUE_ROW, QUEUE_ROW
    for depth in range(3):
        count, width = widths[depth], widths[depth + 1]
        dense(weights, width, inputs, count, step, outputs, 0.0 if depth < 2 else -1e30)
        weights, inputs, outputs, step = weights + (count + 1) * width, outputs, outputs + width * BATCH, BATCH
    for cell in range(min(waiting, BATCH)):
        at = 2 * LANES * int(queue[cell]) + int(queue[QUEUE_ROW + cell])
        gains[at], gains[at + LANES] = inputs[cell], inputs[BATCH + cell]
    for row in range(rows):
        write(queue, row * QUEUE_ROW, read(queue, row * QUEUE_ROW + BATCH))


@inline
def list_lanes(lanes: Pointer, busy: int, orders: Pointer) -> int:
    """Write the numbers of the set bits of `busy`, and count them. `orders` has both for each byte."""
    count = 0
    for first in range(0, LANES, 8):
        order = orders + ((busy >> first) & 255) * 2 * LANES
        write(lanes, count, read(order, 0) + first)
        count += int(order[LANES])
    return count


@inline
def busyness_of(activity: Real, sides: Real) -> Real:
    return where(sides > 0, smaller(larger(activity - 1, 0) * 16, 1), 0)


@inline
def describe(
    levels: Pointer,
    at: int,
    k: int,
    f: int,
    group: int,
    cells: int,
    bins: int,
    groups: int,
    beside: Pointer,
    beside_count: int,
    same_dip: Pointer,
    sides: Real,
    features: Pointer,
) -> None:
    """The features of one source that come from a vector's neighbours in wavenumber, frequency, time and dip."""
    here, per_bin = levels[at], groups * cells
    features[0] = here
    total = splat(0)
    for i in range(beside_count):
        total += levels[at - k + beside[k * beside_count + i]]
    features[2] = total * (1 / beside_count)
    below, above = at + (per_bin if f == 0 else -per_bin), at + (-per_bin if f == bins - 1 else per_bin)
    features[3] = 0.5 * (levels[below] + levels[above])
    earlier = levels[at - cells] if group else splat(0)
    later = levels[at + cells] if group < groups - 1 else splat(0)
    features[4] = sides * (from_lane_before(earlier, here) + from_lane_after(here, later))
    total = splat(0)
    for i in range(DIP_STEPS):
        total += levels[same_dip[(f * cells + k) * DIP_STEPS + i] + group * cells]
    features[5] = total * (1 / DIP_STEPS)


@inline
def first_activity(features: Pointer) -> Real:
    return (features[0] + 2 * (features[2] + features[3] + features[4]) + 4 * (features[5] + features[7])) * (1 / 15)


@kernel(
    *(COMPLEXES, COMPLEXES, COMPLEXES, INT, INTS, INT, INT, INT, INT),
    *(INTS, INT, INTS, FLOAT32S, INT, INTS, FLOAT32S, COMPLEXES),
    *(FLOAT32S, FLOAT32S, INT, FLOAT32S, FLOAT32S, FLOAT32S, INTS, INT, INTS),
    *(FLOAT32S, INTS, FLOAT32S, FLOAT32S, COMPLEXES, REALS, FLOAT32S, FLOAT32S),
)
def shrink_windows(
    data: Pointer,
    pilot: Pointer,
    noise: Pointer,
    sources: int,
    windows: Pointer,
    window_count: int,
    traces: int,
    bins: int,
    groups: int,
    axes: Pointer,
    axis_count: int,
    places: Pointer,
    numbers: Pointer,
    cells: int,
    own: Pointer,
    tapers: Pointer,
    work: Pointer,
    floors: Pointer,
    gaps: Pointer,
    is_coloured: int,
    colours: Pointer,
    factors: Pointer,
    sides: Pointer,
    beside: Pointer,
    beside_count: int,
    same_dip: Pointer,
    weights: Pointer,
    widths: Pointer,
    idle: Pointer,
    orders: Pointer,
    values: Pointer,
    levels: Pointer,
    gains: Pointer,
    queue: Pointer,
) -> None:
    """Add the noise of these windows to `noise`. `sources` is 1 if there is no pilot. The last two start as zeros."""
    # Means and working rows lie behind the levels and the gains.
    per_bin, columns = groups * cells, bins * groups
    per_source, extras = bins * per_bin, 4 if is_coloured else 2
    column_levels = levels + 2 * per_source
    column_ratios, row_levels = column_levels + 2 * columns, column_levels + 3 * columns
    busyness, features = row_levels + cells, row_levels + cells + per_bin
    row_means = gains + 2 * per_bin * LANES
    pilot_scale, data_scale, first_scale, least_activity, pilot_kept = idle[0], idle[1], idle[2], idle[3], idle[4]
    used = 0
    for w in range(groups * LANES):
        used += sides[w] > 0

    for number in range(window_count):
        window = windows[number]
        locate_window(window, axes, axis_count, places, numbers, cells, own, tapers)
        window_floors, window_factors = floors + window * columns * LANES, factors + window * columns * LANES
        colour = colours + window * cells * bins

        # Transform, and measure each cell against the noise. The data goes last, so that `column_ratios` are its own.
        for source in range(sources - 1, -1, -1):
            for f in range(bins):
                for k in range(cells):
                    row_levels[k] = splat(0)
                for column in range(f * groups, (f + 1) * groups):
                    start = source * per_source + column * cells
                    spectra = (pilot if source else data) + column * traces
                    to_wavenumbers(spectra, axes, axis_count, numbers, cells, own, tapers, values + start, work)
                    floor, factor = read(window_floors, column * LANES), read(window_factors, column * LANES)
                    level_sum = ratio_sum = splat(0)
                    for k in range(cells):
                        ratio = power(values[start + k]) * precision_of(
                            floor, factor, colour, k * bins + f, is_coloured
                        )
                        prefetch(spectra, traces + own[k])
                        level = squeezed(ratio, 2)
                        levels[start + k] = level
                        row_levels[k] += level
                        level_sum, ratio_sum = level_sum + level, ratio_sum + ratio
                    column_levels[source * columns + column] = level_sum * (1 / cells)
                    column_ratios[column] = ratio_sum * (1 / cells)
                for k in range(cells):
                    row_means[(source * bins + f) * cells + k] = lane_sum(row_levels[k]) * (1 / used)

        for f in range(bins):
            # Queue the busy cells of this frequency. The network leaves their answers in `gains`.
            waiting = 0
            for group in range(groups):
                column, side = f * groups + group, read(sides, group * LANES)
                floor, factor = read(window_floors, column * LANES), read(window_factors, column * LANES)
                spread = squeezed(read(gaps, (window * groups + group) * LANES) * column_ratios[column], 2)
                for k in range(cells):
                    at, vector = column * cells + k, group * cells + k
                    precision = precision_of(floor, factor, colour, k * bins + f, is_coloured)
                    observed, expected = values[at], values[per_source + at] if sources > 1 else pair(0, 0)
                    ratio, pilot_ratio = power(observed) * precision, power(expected) * precision
                    activity = larger(larger(pilot_ratio * pilot_scale, ratio * data_scale), least_activity)
                    share, added = busyness_of(activity, side), 0
                    busyness[vector] = share
                    if sources > 1:
                        if not bits_of(share > 0):
                            continue
                        added = list_lanes(queue + QUEUE_ROW + waiting, bits_of(share > 0), orders)
                    for source in range(sources):
                        found = features + extras + source * PER_SOURCE
                        describe(
                            levels + source * per_source,
                            *(at, k, f, group, cells, bins, groups, beside, beside_count, same_dip, side, found),
                        )
                        found[1] = squeezed(pilot_ratio if source else ratio, 20)
                        found[6] = column_levels[source * columns + column]
                        found[7] = splat(row_means[(source * bins + f) * cells + k])
                    features[0], features[1] = squeezed(power(observed - expected) * precision, 2), spread
                    if is_coloured:
                        features[2] = (floor - precision) / (floor + 3 * precision + 1e-30)
                        features[3] = squeezed(power(expected) * floor, 6)
                    if sources == 1:
                        share = busyness_of(larger(activity, first_activity(features + extras) * first_scale), side)
                        busyness[vector] = share
                        added = list_lanes(queue + QUEUE_ROW + waiting, bits_of(share > 0), orders)
                    write(queue, waiting, splat(vector))
                    lanes = read(queue, QUEUE_ROW + waiting)
                    for i in range(widths[0]):
                        write(queue, (i + 2) * QUEUE_ROW + waiting, permuted(features[i], lanes))
                    waiting += added
                    if waiting >= BATCH:
                        serve_queue(queue, waiting, weights, widths, gains)
                        waiting -= BATCH
            if waiting:
                serve_queue(queue, waiting, weights, widths, gains)

            # Replace each cell by its noise, and add that back.
            for group in range(groups):
                column = f * groups + group
                floor, factor = read(window_floors, column * LANES), read(window_factors, column * LANES)
                for k in range(cells):
                    at, vector = column * cells + k, group * cells + k
                    precision = precision_of(floor, factor, colour, k * bins + f, is_coloured)
                    observed, expected = values[at], values[per_source + at] if sources > 1 else pair(0, 0)
                    prefetch(noise, column * traces + own[k])
                    unexplained, if_idle = observed - expected, observed - pilot_kept * expected
                    own_gain = read(gains, 2 * vector * LANES) / fma(power(observed), precision * (1 / 4), 1)
                    guided = read(gains, (2 * vector + 1) * LANES) / fma(power(unexplained), precision * (1 / 30), 1)
                    if_busy, share = fma(own_gain, observed, guided * unexplained), busyness[vector]
                    values[at] = where(share > 0, fma(share, if_busy, (1 - share) * if_idle), if_idle)
                target = noise + column * traces
                add_wavenumbers(target, axes, axis_count, numbers, cells, own, tapers, values + column * cells, work)
