"""Where traces are muted, and which hold nothing at all."""

import numpy as np

# This many zeros in a row are a mute; fewer are just quiet samples. Any run at a trace's end counts.
MUTE_SAMPLES = 4


def live_traces(traces: np.ndarray) -> np.ndarray:
    return np.asarray(traces.any(axis=-1))


def muted(traces: np.ndarray) -> np.ndarray | None:
    """A mask like `traces`, or None if no sample is muted."""
    zero = traces == 0
    if not zero.any():
        return None
    reach, length = MUTE_SAMPLES - 1, traces.shape[-1]
    padded = np.ones((*zero.shape[:-1], length + 2 * reach), bool)
    padded[..., reach:-reach] = zero
    run_begins = np.logical_and.reduce([padded[..., k : k + length + reach] for k in range(MUTE_SAMPLES)])
    mask = np.logical_or.reduce([run_begins[..., k : k + length] for k in range(MUTE_SAMPLES)])
    return mask if mask.any() else None
