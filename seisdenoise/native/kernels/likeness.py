"""Correlate stretches of traces with their neighbours. The NumPy twin is in `methods/adaptive/outliers.py`."""

from seisdenoise.native.kernels.lanes import FLOAT32S, INT, INTS, Pointer, fma, inline, kernel, read, splat, write
from seisdenoise.native.simd import LANES


@inline
def copy_stretch(trace: Pointer, length: int, start: int, size: int, stretch: Pointer) -> None:
    """Past its ends, the trace keeps its last value."""
    for i in range(size):
        stretch[i] = trace[min(max(start + i, 0), length - 1)]


@kernel(FLOAT32S, INT, INTS, INTS, INTS, INT, INT, INT, FLOAT32S, FLOAT32S)
def lagged_products(
    data: Pointer,
    length: int,
    traces: Pointer,
    neighbours: Pointer,
    starts: Pointer,
    count: int,
    size: int,
    most_lag: int,
    work: Pointer,
    result: Pointer,
) -> None:
    """For each stretch: its energy, its neighbour's, and their product at each lag. `work` starts as zeros."""
    own, other, lags = work, work + size, 2 * most_lag + 1
    for stretch in range(count):
        copy_stretch(data + traces[stretch] * length, length, starts[stretch], size, own)
        copy_stretch(data + neighbours[stretch] * length, length, starts[stretch] - most_lag, size + lags - 1, other)
        row = result + stretch * (2 + lags)
        for lag in range(0, lags, LANES):
            own_energy = other_energy = products = splat(0)
            for i in range(size):
                ours, theirs = splat(own[i]), splat(other[most_lag + i])
                own_energy, other_energy = fma(ours, ours, own_energy), fma(theirs, theirs, other_energy)
                products = fma(ours, read(other, lag + i), products)
            if lag == 0:
                write(row, 0, own_energy)
                write(row, 1, other_energy)
            write(row, 2 + lag, products)
