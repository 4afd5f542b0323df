"""Weights that silence erratic noise: stretches of a trace far louder than on its neighbours, and unlike them."""

import numpy as np

from seisdenoise.native.choice import uses_kernels
from seisdenoise.native.loader import call_kernel
from seisdenoise.native.simd import LANES, with_spare_lanes
from seisdenoise.numerics.envelopes import typical
from seisdenoise.numerics.smoothing import TINY, block_power, held, shifted
from seisdenoise.system.threads import by_traces, runs_of, shared_out

# A stretch loses weight once its power is this many times its neighbours'.
LOUD = 2.5
# What the pilot leaves of strong signal, at a fault for instance, is not erratic noise.
SIGNAL_ALLOWANCE = 0.1
# Unrelated stretches seldom correlate above the first figure. Above the second, a stretch is signal.
UNLIKE, ALIKE = 0.75, 0.9
# A neighbour with under one part in this many of a stretch's energy counts the less, however alike it is.
MUCH_QUIETER = 3
# A block with less of its samples recorded than this says nothing of the usual power.
LEAST_PRESENT = 0.3
MOST_CANDIDATES_AT_ONCE = 4096


def least_of(one: np.ndarray | None, other: np.ndarray | None) -> np.ndarray | None:
    """Of two sets of weights, where None stands for ones."""
    return other if one is None else one if other is None else np.minimum(one, other)


def _lagged_products(
    traces: np.ndarray, own: np.ndarray, neighbours: np.ndarray, starts: np.ndarray, size: int, most_lag: int
) -> np.ndarray:
    """A row for each stretch: its energy, its neighbour's, and their product at each lag."""
    lags = 2 * most_lag + 1
    if uses_kernels():
        result, work = with_spare_lanes((len(own), 2 + lags)), np.zeros(2 * size + lags + LANES, np.float32)
        stretches = own, neighbours, starts, len(own), size
        call_kernel("lagged_products", traces, traces.shape[1], *stretches, most_lag, work, result)
        return result
    times = np.clip(starts[:, None] + np.arange(-most_lag, size + most_lag), 0, traces.shape[1] - 1)
    ours = traces[own[:, None], times[:, most_lag : most_lag + size]]
    lagged = np.lib.stride_tricks.sliding_window_view(traces[neighbours[:, None], times], size, axis=1)
    energies = [np.einsum("ni,ni->n", x, x) for x in (ours, lagged[:, most_lag])]
    return np.column_stack([*energies, np.einsum("nli,ni->nl", lagged, ours)])


def _likeness(data: np.ndarray, trace_numbers: np.ndarray, block_numbers: np.ndarray, block: int) -> np.ndarray:
    """The best correlation of each stretch with an adjacent trace that is about as loud, over some dips."""
    traces, numbers = data.reshape(-1, data.shape[-1]), np.arange(data[..., 0].size).reshape(data.shape[:-1])
    # A stretch is its block with two more to each side.
    starts, size, most_lag = (block_numbers - 2) * block, 5 * block, block // 2
    best = np.zeros(len(starts), np.float32)
    for axis in [axis for axis in range(numbers.ndim) if data.shape[axis] > 1]:
        previous, _, following = shifted(numbers, axis, 1)
        for adjacent in (previous, following):
            rows = _lagged_products(traces, trace_numbers, adjacent.take(trace_numbers), starts, size, most_lag)
            own_energy, other_energy, products = rows[:, 0], rows[:, 1], rows[:, 2:]
            norm = np.sqrt(own_energy) * np.sqrt(np.maximum(other_energy, own_energy / MUCH_QUIETER)) + TINY
            best = np.maximum(best, products.max(axis=1) / norm)
    return best


def _residual_power(data: np.ndarray, pilot: np.ndarray | None, known: np.ndarray | None, block: int) -> np.ndarray:
    if pilot is not None and known is None:
        return by_traces(lambda whole, signal: block_power(whole - signal, block), data, pilot)
    residual = data if pilot is None else data - pilot
    return block_power(residual if known is None else residual * known, block)


def outlier_weights(
    data: np.ndarray, pilot: np.ndarray | None, known: np.ndarray | None, block: int
) -> np.ndarray | None:
    """A weight from 0 to 1 for every sample, or None if all are 1. `block` is the resolution in time."""
    power = _residual_power(data, pilot, known, block)
    if known is None:
        usual = typical(power)
    else:
        share = block_power(known, block)
        usual = typical(power / np.maximum(share, LEAST_PRESENT), share > LEAST_PRESENT)
    if pilot is not None:
        usual = usual + SIGNAL_ALLOWANCE * typical(block_power(pilot, block), None)
    cells = np.flatnonzero(by_traces(lambda own, around: own > LOUD * around + np.float32(1e-24), power, usual))
    if not len(cells):
        return None
    data, runs = np.ascontiguousarray(data, np.float32), runs_of(len(cells), MOST_CANDIDATES_AT_ONCE)
    trace_numbers, block_numbers = np.divmod(cells, power.shape[-1])
    likeness = shared_out(lambda run: _likeness(data, trace_numbers[run], block_numbers[run], block), runs)
    by_loudness = (LOUD * usual.take(cells) / power.take(cells)) ** 3
    by_likeness = np.clip((np.concatenate(likeness) - UNLIKE) / (ALIKE - UNLIKE), 0, 1)
    coarse = np.ones_like(power)
    coarse.put(cells, np.maximum(by_loudness, by_likeness))
    return by_traces(lambda rows: held(rows, block, data.shape[-1]), coarse)
