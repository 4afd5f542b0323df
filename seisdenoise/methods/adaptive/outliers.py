"""Weights that silence erratic noise: stretches of a trace far louder than on its neighbours, and unlike them."""

import numpy as np

from seisdenoise.methods.adaptive.envelopes import typical
from seisdenoise.smoothing import TINY, block_power, held, shifted
from seisdenoise.system.threads import by_traces, runs_of, shared_out

# The resolution in time, in samples at the nominal wavelet.
OUTLIER_BLOCK = 6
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


def _best_correlation(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """For each row, over all the lags at which `own` fits into the longer `other`."""
    lagged = np.lib.stride_tricks.sliding_window_view(other, own.shape[1], axis=1)
    unlagged = lagged[:, lagged.shape[1] // 2]
    own_energy, other_energy = (np.einsum("ni,ni->n", x, x) for x in (own, unlagged))
    size = np.sqrt(own_energy) * np.sqrt(np.maximum(other_energy, own_energy / MUCH_QUIETER)) + TINY
    return np.einsum("nli,ni->nl", lagged, own).max(axis=1) / size


def _likeness(data: np.ndarray, cells: tuple[np.ndarray, ...], block: int) -> np.ndarray:
    """The best correlation of each stretch with an adjacent trace that is about as loud, over some dips."""
    *position, block_number = (index[:, None] for index in cells)
    # A stretch is its block with two more to each side. Its neighbours' are longer by the greatest lag.
    most_lag = block // 2
    around = np.arange(-2 * block - most_lag, 3 * block + most_lag)
    times = np.clip(block_number * block + around, 0, data.shape[-1] - 1)
    own = data[*position, times[:, most_lag:-most_lag]]
    best = np.zeros(len(own), np.float32)
    for axis, length in enumerate(data.shape[:-1]):
        if length == 1:
            continue
        previous, _, following = shifted(np.arange(length), 0, 1)
        for adjacent in (previous, following):
            neighbour = [*position[:axis], adjacent[position[axis]], *position[axis + 1 :]]
            best = np.maximum(best, _best_correlation(own, data[*neighbour, times]))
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
    cells = np.nonzero(power > LOUD * usual + np.float32(1e-24))
    if not len(cells[0]):
        return None
    runs = runs_of(len(cells[0]), MOST_CANDIDATES_AT_ONCE)
    likeness = np.concatenate(shared_out(lambda run: _likeness(data, tuple(x[run] for x in cells), block), runs))
    coarse = np.ones_like(power)
    coarse[cells] = np.maximum(
        (LOUD * usual[cells] / power[cells]) ** 3, np.clip((likeness - UNLIKE) / (ALIKE - UNLIKE), 0, 1)
    )
    return by_traces(lambda rows: held(rows, block, data.shape[-1]), coarse)
