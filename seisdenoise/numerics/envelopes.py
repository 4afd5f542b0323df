"""How the power in a block of time compares with that of the neighbouring traces."""

import numpy as np

from seisdenoise.native.choice import uses_kernels
from seisdenoise.native.loader import call_kernel
from seisdenoise.native.simd import LANES, with_spare_lanes
from seisdenoise.numerics.smoothing import median_along
from seisdenoise.system.threads import CACHED_SAMPLES, runs_of, shared_out

# Envelopes are followed along dips of up to this many blocks a trace, and over this many traces to each side.
MOST_DIP, SIDE_TRACES = 5, 3


def _median_of_neighbours(power: np.ndarray, present: np.ndarray | None) -> np.ndarray:
    """Holes and mutes count alternately as loud and as quiet, so not at all."""
    axes = [axis for axis in range(power.ndim - 1) if power.shape[axis] > 2]
    for axis in axes:
        reach = 5 if len(axes) == 1 else 2
        if present is not None:
            power = np.where(present, power, np.where(np.cumsum(~present, axis) % 2, np.float32(np.inf), 0))
        power = median_along(power, axis, reach)
        present = None if present is None else (power > 0) & (power < np.inf)
    return power if present is None else np.where(present, power, np.float32(np.inf))


def typical(power: np.ndarray, present: np.ndarray | None = None) -> np.ndarray:
    """The median over neighbouring traces."""

    def during(blocks: slice) -> np.ndarray:
        return _median_of_neighbours(
            np.ascontiguousarray(power[..., blocks]), None if present is None else present[..., blocks]
        )

    runs = runs_of(power.shape[-1], CACHED_SAMPLES * power.shape[-1] // power.size)
    return np.concatenate(shared_out(during, runs), axis=-1)


def _trails() -> np.ndarray:
    """As (side, dip, trace of the trail, 2): the steps in traces and in blocks from a cell."""
    dips, distances = np.arange(-MOST_DIP, MOST_DIP + 0.25, 0.5)[:, None], np.arange(1, SIDE_TRACES + 1)
    sides = np.array([-1, 1])[:, None, None]
    return np.stack(np.broadcast_arrays(sides * distances, np.rint(dips * distances).astype(np.int64)), axis=-1)


def along_dips(power: np.ndarray) -> np.ndarray:
    """For (trace, block) power: the level that goes on from each cell on both sides, along some dip on each.

    An arrival has such a trail, however steep or aliased it is, and a burst has none.
    """
    (traces, blocks), reach = power.shape, MOST_DIP * SIDE_TRACES
    padded = np.pad(power, [(SIDE_TRACES, SIDE_TRACES), (0, 0)], mode="reflect")
    padded = np.pad(padded, [(0, 0), (reach, reach + LANES)], mode="edge")
    corners = _trails() + np.array([SIDE_TRACES, reach])
    if uses_kernels():
        row_length, result = padded.shape[1], with_spare_lanes(power.shape)
        padded, offsets = np.ascontiguousarray(padded, np.float32), corners @ np.array([row_length, 1], np.int64)
        call_kernel("follow_dips", padded, traces, blocks, row_length, offsets, offsets.shape[1], result)
        return result
    sides = np.zeros((2, traces, blocks), power.dtype)
    for best, side in zip(sides, corners, strict=True):
        for trail in side:
            near, middle, far = (padded[row : row + traces, column : column + blocks] for row, column in trail)
            median = np.maximum(np.minimum(near, middle), np.minimum(np.maximum(near, middle), far))
            np.maximum(best, median, out=best)
    return sides.min(axis=0)
