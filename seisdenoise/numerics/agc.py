"""Automatic gain control."""

import numpy as np

# AGC lifts nothing by more than this, relative to the trace's strongest stretch.
MOST_AGC = 1e5


def _running_sum(values: np.ndarray, reach: int) -> np.ndarray:
    sums = np.cumsum(values, axis=-1, dtype=float)
    ahead = np.minimum(np.arange(values.shape[-1]) + reach, values.shape[-1] - 1)
    result = sums[..., ahead]
    result[..., reach + 1 :] -= sums[..., : -reach - 1]
    return result


def agc(traces: np.ndarray, window_samples: float) -> np.ndarray:
    """One over the RMS amplitude in a triangular window that leaves mutes out."""
    reach = int(np.clip(window_samples / 4, 1, traces.shape[-1]))
    peak = np.abs(traces).max(axis=-1, keepdims=True).astype(float)
    peak[peak == 0] = 1
    energy, count = (_running_sum(_running_sum(x, reach), reach) for x in ((traces / peak) ** 2, traces != 0))
    power = energy / np.maximum(count, 1)
    floor = np.maximum(power.max(axis=-1, keepdims=True) / MOST_AGC**2, 1e-30)
    return 1 / (np.sqrt(np.maximum(power, floor)) * peak)
