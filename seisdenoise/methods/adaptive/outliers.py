"""Weights that silence erratic noise: stretches of a trace far louder than on its neighbours, and unlike them."""

import numpy as np

from seisdenoise.methods.adaptive.envelopes import typical
from seisdenoise.smoothing import block_power, held, shifted

# A stretch loses weight once its power is this many times its neighbours'.
LOUD = 2.5
# What the pilot leaves of strong signal, at a fault for instance, is not erratic noise.
SIGNAL_ALLOWANCE = 0.1
# Unrelated stretches seldom correlate above the first figure. Above the second, a stretch is signal.
UNLIKE, ALIKE = 0.75, 0.9
MOST_CANDIDATES_AT_ONCE = 4096


def least_of(one: np.ndarray | None, other: np.ndarray | None) -> np.ndarray | None:
    """Of two sets of weights, where None stands for ones."""
    return other if one is None else one if other is None else np.minimum(one, other)


def _likeness(data: np.ndarray, cells: tuple[np.ndarray, ...], block: int) -> np.ndarray:
    """The best correlation of each stretch with an adjacent trace that is about as loud, over some dips."""
    *position, at = cells
    reach = block // 2
    times = np.clip(at[:, None] * block + np.arange(-2 * block - reach, 3 * block + reach), 0, data.shape[-1] - 1)
    own = data[(*(p[:, None] for p in position), times[:, reach:-reach])]
    own_energy = np.einsum("ni,ni->n", own, own)
    best = np.zeros(len(at), np.float32)
    for axis, length in enumerate(data.shape[:-1]):
        for beside in shifted(np.arange(length), 0, 1)[::2] if length > 1 else ():
            other = data[(*((beside[p] if k == axis else p)[:, None] for k, p in enumerate(position)), times)]
            lagged = np.lib.stride_tricks.sliding_window_view(other, own.shape[1], axis=1)
            energy = np.einsum("ni,ni->n", lagged[:, reach], lagged[:, reach])
            size = np.sqrt(own_energy) * np.sqrt(np.maximum(energy, own_energy / 3)) + np.float32(1e-30)
            best = np.maximum(best, np.einsum("nli,ni->nl", lagged, own).max(axis=1) / size)
    return best


def outlier_weights(
    data: np.ndarray, pilot: np.ndarray | None, known: np.ndarray | None, block: int
) -> np.ndarray | None:
    """A weight from 0 to 1 for every sample, or None if all are 1. `block` is the resolution in time."""
    residual = data if pilot is None else data - pilot
    present = None
    if known is not None:
        residual, share = residual * known, block_power(known, block)
        present = share > 0.3
    power = block_power(residual, block)
    usual = typical(power if known is None else power / np.maximum(share, 0.3), present)
    if pilot is not None:
        usual = usual + SIGNAL_ALLOWANCE * typical(block_power(pilot, block), None)
    cells = np.nonzero(power > LOUD * usual + np.float32(1e-24))
    if not len(cells[0]):
        return None
    likeness = np.concatenate(
        [
            _likeness(data, tuple(index[start : start + MOST_CANDIDATES_AT_ONCE] for index in cells), block)
            for start in range(0, len(cells[0]), MOST_CANDIDATES_AT_ONCE)
        ]
    )
    coarse = np.ones_like(power)
    coarse[cells] = np.maximum(
        (LOUD * usual[cells] / power[cells]) ** 3, np.clip((likeness - UNLIKE) / (ALIKE - UNLIKE), 0, 1)
    )
    return held(coarse, block, data.shape[-1])
