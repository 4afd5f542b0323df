"""Work that a pass can spare itself: empty frequencies, and padding."""

import math

import numpy as np

from seisdenoise.numerics.local_fourier import TimeFrame, time_frame
from seisdenoise.numerics.smoothing import TINY

# The highest frequencies are skipped while they hold under this part of the noise. More is faster, and leaves more.
NEGLIGIBLE_NOISE, LEAST_BINS = 1e-4, 5
# A window's length may change by one part in eight, if that saves this many times as large a part of the work.
MOST_CHANGE, LEAST_RETURN = 1 / 8, 1.3
# The widest vector of any processor, so that all choose alike.
VECTOR = 16


def bins_with_noise(power: np.ndarray) -> int:
    """How many frequencies of a (*space window, frequency, time window) map are worth filtering."""
    # Each window counts alike, or the quiet places of a raw record would have no say.
    by_window = power.reshape(-1, *power.shape[-2:])
    shares = np.einsum("sft,st->f", by_window, 1 / (by_window.sum(axis=1) + TINY))
    from_here_up = np.cumsum(shares[::-1])[::-1]
    return min(max(int(np.sum(from_here_up >= NEGLIGIBLE_NOISE * from_here_up[0])), LEAST_BINS), len(shares))


def refitted(frame: TimeFrame) -> TimeFrame:
    """A nearby frame whose windows fill the kernel's vectors well."""

    def cost(hop: int) -> float:
        windows = math.ceil(frame.length / hop) + 1
        return math.ceil(windows / VECTOR) * hop * (1 + LEAST_RETURN * abs(hop / frame.hop - 1))

    reach = int(MOST_CHANGE * frame.hop)
    return time_frame(frame.length, 2 * min(range(frame.hop - reach, frame.hop + reach + 1), key=cost))
