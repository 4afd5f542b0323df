"""Signal that is gone from the output, judged by envelopes, so that it need not be coherent from trace to trace."""

import numpy as np

from seisdenoise.numerics.envelopes import along_dips, typical
from seisdenoise.numerics.smoothing import TINY, block_power, held, masked_quantile, shifted

BLOCK_SAMPLES = 6
# An arrival stands this far above the quieter blocks of its own trace. Noise seldom does.
ABOVE_QUIET = 6
# It is lost where the output keeps under this part of its power, and the difference holds over this part.
LOST = 0.3
# What is this many times as loud as its trail in the neighbouring traces is a burst.
BURST = 4
# Neighbours at irregular offsets hold their events at other times, so they are compared over this many blocks each way.
LONG_REACH = 12


def _noise_growth(removed: np.ndarray) -> np.ndarray:
    """By block, over the quiet level. What is removed from most traces and lasts to the end is noise under a gain."""
    level = np.median(removed, axis=0)
    last = max(len(level) // 6, 1)
    level[-last:] = np.median(level[-last:])
    return np.maximum(np.minimum.accumulate(level[::-1])[::-1], 1)


def lost_power(before: np.ndarray, after: np.ndarray, removed: np.ndarray, stretch: float) -> np.ndarray:
    """For each sample of a (trace, time) section."""
    block = min(max(round(BLOCK_SAMPLES * stretch), 2), before.shape[1])
    live = before.any(axis=1)
    given, kept, taken = (block_power(x[live], block) for x in (before, after, removed))
    quiet = masked_quantile(given, given > TINY, 0.15)
    quiet = quiet * _noise_growth(taken / quiet)
    excess = np.where(given > ABOVE_QUIET * quiet, given - quiet, 0)
    arrival = np.minimum(excess, along_dips(excess))
    # Where signal fills the whole trace there is no quiet to judge by. The neighbours' output shows what belongs there.
    long_given, long_kept = (np.sum(shifted(x, -1, LONG_REACH), axis=0) for x in (given, kept))
    is_erased = (long_kept < LOST * typical(long_kept)) & (long_given > 0.6 * typical(long_given))
    expected = np.maximum(arrival, is_erased * np.minimum(typical(kept), given))
    is_burst = given > BURST * np.maximum(along_dips(given), typical(given))
    is_lost = (kept < LOST * expected) & (taken > LOST * expected) & ~is_burst
    lost = np.zeros(before.shape)
    lost[live] = held(is_lost * np.minimum(expected - kept, taken), block, before.shape[1])
    return lost
