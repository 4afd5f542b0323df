"""Running means and medians, and power in short blocks of time."""

import functools

import numpy as np

from seisdenoise.system.threads import by_traces

TINY = np.float32(1e-30)


@functools.lru_cache(maxsize=256)
def _mirrored_ends(count: int, reach: int) -> tuple[np.ndarray, np.ndarray]:
    index = np.pad(np.arange(count), reach, mode="reflect")
    return index[:reach], index[reach + count :]


def shifted(values: np.ndarray, axis: int, reach: int) -> list[np.ndarray]:
    """The values and their neighbours along an axis, mirrored at its ends."""
    count = values.shape[axis]
    before, after = (values.take(end, axis) for end in _mirrored_ends(count, reach))
    padded = np.concatenate([before, values, after], axis)
    return [padded[(slice(None),) * (axis % values.ndim) + (slice(k, k + count),)] for k in range(2 * reach + 1)]


def smooth_along(values: np.ndarray, axis: int) -> np.ndarray:
    before, here, after = shifted(values, axis, 1)
    return 0.25 * (before + after) + 0.5 * here


def median_along(values: np.ndarray, axis: int, reach: int) -> np.ndarray:
    """A running median. Passes of a bubble sort over whole arrays beat NumPy's sort of short rows."""
    rest = shifted(values, axis, reach)
    for _ in range(reach):
        for k in range(len(rest) - 1):
            rest[k], rest[k + 1] = np.minimum(rest[k], rest[k + 1]), np.maximum(rest[k], rest[k + 1])
        rest.pop()
    return functools.reduce(np.maximum, rest)


def block_means(one: np.ndarray, other: np.ndarray, block: int) -> np.ndarray:
    """The mean product over each `block` samples. The last block overlaps the one before, so as to be whole."""
    products, whole = one * other, one.shape[-1] // block
    weights = np.full(block, 1 / block, np.result_type(products, np.float32))
    means = (products[..., : whole * block].reshape(-1, block) @ weights).reshape(*products.shape[:-1], whole)
    if one.shape[-1] % block:
        means = np.concatenate([means, products[..., -block:].mean(axis=-1, keepdims=True)], axis=-1)
    return means


def smooth_product(one: np.ndarray, other: np.ndarray, block: int) -> np.ndarray:
    """`block_means`, smoothed over five blocks."""
    return by_traces(lambda a, b: smoothed(block_means(a, b, block), -1, -1), *np.broadcast_arrays(one, other))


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


def edge_taper(length: int, ramp: int) -> np.ndarray:
    """One, but for a raised cosine of `ramp` points at each end."""
    to_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return (np.sin(np.pi / 2 * np.minimum(to_edge / max(ramp, 0.5), 1)) ** 2).astype(np.float32)


def quick_length(samples: int) -> int:
    """The next length that the FFT is quick at."""
    step = 2 ** max(samples.bit_length() - 4, 1)
    return -(-samples // step) * step


def smoothed(values: np.ndarray, *axes: int) -> np.ndarray:
    """`smooth_along` each of the axes in turn. An axis may be named more than once."""
    for axis in axes:
        values = smooth_along(values, axis)
    return values


def running_sum(values: np.ndarray, axis: int, reach: int) -> np.ndarray:
    """Over `reach` neighbours to each side, mirrored at the ends.

    Term by term, because a cumulative sum would lose a quiet stretch after a loud one.
    """
    first, *rest = shifted(values, axis, reach)
    total = first.copy()
    for term in rest:
        total += term
    return total


def widened(mask: np.ndarray, *axes: int) -> np.ndarray:
    """The mask with one more cell to each side along each of the axes."""
    for axis in axes:
        mask = functools.reduce(np.maximum, shifted(mask, axis, 1))
    return mask


def weighted_quantile(values: np.ndarray, weights: np.ndarray, part: float) -> np.ndarray:
    """Along the last axis. The weights broadcast to the values."""
    order = np.argsort(values, axis=-1)
    totals = np.cumsum(np.take_along_axis(np.broadcast_to(weights, values.shape), order, -1), axis=-1)
    middle = np.argmax(totals >= part * totals[..., -1:], axis=-1, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, middle, -1), -1)[..., 0]


def power_of(spectra: np.ndarray) -> np.ndarray:
    return spectra.real**2 + spectra.imag**2
