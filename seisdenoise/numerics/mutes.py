"""Where traces are muted, and which hold nothing at all."""

import numpy as np

from seisdenoise.numerics.runs import in_long_runs


def live_traces(traces: np.ndarray) -> np.ndarray:
    return np.asarray(traces.any(axis=-1))


def muted(traces: np.ndarray) -> np.ndarray | None:
    """A mask like `traces`, or None if no sample is muted."""
    zero = traces == 0
    if not zero.any():
        return None
    mask = in_long_runs(zero)
    return mask if mask.any() else None
