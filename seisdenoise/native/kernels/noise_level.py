"""The mean of the quiet powers among many. Its NumPy twin is in `methods/adaptive/noise.py`."""

from seisdenoise.native.kernels.lanes import FLOAT32S, INT, Pointer, kernel, read, splat, where, write
from seisdenoise.native.simd import LANES


@kernel(FLOAT32S, INT, INT, INT, FLOAT32S, FLOAT32S, FLOAT32S)
def refine_level(
    powers: Pointer, wavenumbers: int, rows: int, windows: int, allowed: Pointer, constants: Pointer, levels: Pointer
) -> None:
    """`powers` is (wavenumber, row, time window), `allowed` lacks its last axis and `levels` its first."""
    cut, mean_below_cut = constants[0], constants[1]
    for row in range(rows):
        for at in range(row * windows, (row + 1) * windows, LANES):
            level = read(levels, at)
            for _ in range(2):
                total = count = splat(0)
                for k in range(wavenumbers):
                    power = read(powers, k * rows * windows + at)
                    weight = where(cut * level >= power, allowed[k * rows + row], 0)
                    total, count = total + weight * power, count + weight
                level = (total / mean_below_cut + 0.5 * level) / (count + 0.5)
            write(levels, at, level)
