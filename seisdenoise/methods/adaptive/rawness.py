"""Whether a line is a raw record or a gather, though its headers call it a stack or say nothing."""

import numpy as np

from seisdenoise.numerics.envelopes import along_dips
from seisdenoise.numerics.smoothing import block_power, masked_quantile, median_along

# Processed data is about level. A line whose power falls by more than this in time, or along it, is raw.
RAW_FALL = 40
BLOCK_SAMPLES = 6
# A trace has lost arrivals if, where they are loudest, this part of it is removed, and that is this many times what is
# removed in its quieter stretches. Noise would be removed from both alike.
LOST_PART, ABOVE_QUIET = 0.04, 3.5
LEAST_SHARE_OF_TRACES, SHALLOW_PART = 0.15, 0.15


def looks_raw(line: np.ndarray) -> bool:
    # Some recorders leave a spike on the first sample.
    live = line[line.any(axis=1), 1:]
    if len(live) < 3 or line.shape[1] < 32:
        return False
    power = np.stack([part.var(axis=1) for part in np.array_split(live, 12, axis=1)], axis=1)
    late = np.median(power[:, -4:], axis=1)
    strengths = median_along(power.mean(axis=1), 0, 2)
    falls_in_time = np.mean((power.max(axis=1) > RAW_FALL * late) & (late > 0)) > 0.5
    return bool(falls_in_time or np.quantile(strengths, 0.95) > RAW_FALL * np.quantile(strengths, 0.2))


def took_arrivals(line: np.ndarray, removed: np.ndarray, stretch: float, is_coloured: bool) -> bool:
    """Whether what the filter for stacks has removed follows the arrivals."""
    live, block = line.any(axis=1), min(max(round(BLOCK_SAMPLES * stretch), 2), line.shape[1])
    power, lost = (block_power(x[live], block) for x in (line, removed))
    # What goes on in no neighbour is a burst, and a stack is often noisy just under its mute.
    counts = (power < 2 * along_dips(power)) & (np.cumsum(power > 0, axis=1) > SHALLOW_PART * power.shape[1])
    loud = counts & (power > 0.2 * (power * counts).max(axis=1, keepdims=True))
    # A stack may be silent above the sea floor, so the quiet stretches are sought below the first loud one.
    quiet_level = masked_quantile(lost, (np.cumsum(loud, axis=1) > 0) & (power > 0), 0.3)[:, 0]
    if is_coloured:
        # Swell waxes and wanes, and what is removed of it before the arrivals shows how loud it gets.
        quiet_level = np.maximum(quiet_level, lost[:, : max(round(SHALLOW_PART * lost.shape[1]), 1)].mean(axis=1))
    loud_power, loud_lost = ((x * loud).sum(axis=1) / np.maximum(loud.sum(axis=1), 1) for x in (power, lost))
    has_lost = (loud_lost > LOST_PART * loud_power) & (loud_lost > ABOVE_QUIET * quiet_level)
    return bool(has_lost.mean() > LEAST_SHARE_OF_TRACES)
