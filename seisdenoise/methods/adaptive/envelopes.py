"""Power in short blocks of time, and how it compares with that of the neighbouring traces."""

import numpy as np

from seisdenoise.methods.adaptive.noise import median_along, smooth_along

TINY = np.float32(1e-30)
# Envelopes are followed along dips of up to this many blocks a trace, and over this many traces to each side.
MOST_DIP, SIDE_TRACES = 5, 3


def block_means(one: np.ndarray, other: np.ndarray, block: int) -> np.ndarray:
    """The mean product over each `block` samples. The last block overlaps the one before, so as to be whole."""
    whole = one.shape[-1] // block
    first, second = (x[..., : whole * block].reshape(*x.shape[:-1], whole, block) for x in (one, other))
    means = np.einsum("...i,...i->...", first, second) / np.float32(block)
    if one.shape[-1] % block:
        rest = (one[..., -block:] * other[..., -block:]).mean(axis=-1, keepdims=True)
        means = np.concatenate([means, rest], axis=-1)
    return means


def smooth_product(one: np.ndarray, other: np.ndarray, block: int) -> np.ndarray:
    """`block_means`, smoothed over five blocks."""
    return smooth_along(smooth_along(block_means(one, other, block), -1), -1)


def block_power(data: np.ndarray, block: int) -> np.ndarray:
    return smooth_product(data, data, block)


def held(values: np.ndarray, block: int, samples: int) -> np.ndarray:
    """Each block's value on all of its samples."""
    return np.repeat(values, block, axis=-1)[..., :samples]


def interpolated(values: np.ndarray, block: int, samples: int) -> np.ndarray:
    """Straight lines between the blocks' middles."""
    position = np.clip((np.arange(samples) + 0.5) / block - 0.5, 0, values.shape[-1] - 1)
    before = position.astype(int)
    part = (position - before).astype(np.float32)
    return values[..., before] * (1 - part) + values[..., np.minimum(before + 1, values.shape[-1] - 1)] * part


def typical(power: np.ndarray, present: np.ndarray | None = None) -> np.ndarray:
    """The median over neighbouring traces. Holes and mutes count alternately as loud and as quiet, so not at all."""
    axes = [axis for axis in range(power.ndim - 1) if power.shape[axis] > 2]
    for axis in axes:
        reach = 5 if len(axes) == 1 else 2
        if present is not None:
            power = np.where(present, power, np.where(np.cumsum(~present, axis) % 2, np.float32(np.inf), 0))
        power = median_along(power, axis, reach)
        present = None if present is None else (power > 0) & (power < np.inf)
    return power if present is None else np.where(present, power, np.float32(np.inf))


def along_dips(power: np.ndarray) -> np.ndarray:
    """For (trace, block) power: the level that goes on from each cell on both sides, along some dip on each.

    An arrival has such a trail, however steep or aliased it is, and a burst has none.
    """
    (traces, blocks), reach = power.shape, MOST_DIP * SIDE_TRACES
    padded = np.pad(np.pad(power, [(SIDE_TRACES,) * 2, (0, 0)], mode="reflect"), [(0, 0), (reach,) * 2], mode="edge")

    def at(trace_step: int, dip: float) -> np.ndarray:
        row, column = SIDE_TRACES + trace_step, reach + round(abs(trace_step) * dip)
        return padded[row : row + traces, column : column + blocks]

    sides = np.zeros((2, traces, blocks), power.dtype)
    for best, side in zip(sides, (-1, 1), strict=True):
        for dip in np.arange(-MOST_DIP, MOST_DIP + 0.25, 0.5):
            near, middle, far = (at(side * step, dip) for step in (1, 2, 3))
            median = np.maximum(np.minimum(near, middle), np.minimum(np.maximum(near, middle), far))
            np.maximum(best, median, out=best)
    return sides.min(axis=0)


def evened(data: np.ndarray, block: int) -> np.ndarray:
    """The traces under a slow AGC, so that weak stretches count like strong ones."""
    block = min(block, data.shape[-1])
    power = block_power(data, block)
    gain = 1 / np.sqrt(power + np.float32(1e-3) * power.mean(axis=-1, keepdims=True) + TINY)
    return data * interpolated(gain, block, data.shape[-1])


def masked_quantile(values: np.ndarray, mask: np.ndarray, part: float) -> np.ndarray:
    """A quantile of the marked values along the last axis, which is kept; infinite where none is marked."""
    ordered = np.sort(np.where(mask, values, np.inf), axis=-1)
    return np.take_along_axis(ordered, (mask.sum(axis=-1, keepdims=True) * part).astype(int), axis=-1)
