"""Tell footprint from the geology that has the same wavenumbers. Arrays are (line, line, time).

Footprint is everywhere, and has no dip. A fault or a channel is on a few lines, and a fold is locally plane.
"""

import numpy as np

from seisdenoise.numerics.mutes import live_traces
from seisdenoise.numerics.smoothing import (
    TINY,
    block_power,
    interpolated,
    median_along,
    running_sum,
    shifted,
    smooth_product,
    smoothed,
)

BLOCK = 6
# The median power of footprint is at least this part of its mean. That of faults is under a quarter.
LEAST_EVENNESS = 0.45
# Where one dip explains the first part of the stripes, they begin to be kept. From the second they are a dipping event.
UPRIGHT, DIPPING = 0.3, 0.65
# Removing footprint takes at least this part of its own roughness out of the data.
LEAST_RETURN = 0.3
# On a line where the pattern has over this many times its usual power, it is a fault or a channel.
LINE_CONTRAST, LINES_COMPARED = 4.0, 7
# The same, over this many traces each way along the line. Lower keeps fainter faults, and more stripes.
LASTING_CONTRAST, STRETCH = 1.4, 12
FLANK_LINES = 4


def _slopes(cube: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(line, line, block): the power of the change from trace to trace, and the part of it that one dip explains."""
    block, axes = min(BLOCK, cube.shape[-1]), [axis for axis in (0, 1) if cube.shape[axis] > 2]
    lateral, dipping = np.zeros((2, *block_power(cube, block).shape), np.float32)
    for axis in axes:
        # Both differences are taken midway between two traces and two samples.
        before, here, _ = shifted(cube, axis, 1)
        across, down = (np.add(*shifted(here - before, 2, 1)[:2]), np.subtract(*shifted(here + before, 2, 1)[:2]))
        own, shared, power = (
            smoothed(smooth_product(x, y, block), *axes * 3)
            for x, y in ((across, across), (across, down), (down, down))
        )
        lateral += own
        dipping += shared * (shared / (power + TINY))
    return lateral, dipping


def _roughness_returned(pattern: np.ndarray, cube: np.ndarray) -> float:
    """How much more nearly plane the events are without the pattern, in units of its own roughness.

    It is about 1 for what was added to them, and about -1 for a part of a fold.
    """
    inside = smoothed(live_traces(cube).astype(np.float32), 0, 1, 0, 1) > 0.99
    before, after, own = (float(np.subtract(*_slopes(x))[inside].sum()) for x in (cube, cube - pattern, pattern))
    return (before - after) / (own + float(TINY))


def roughens_the_events(pattern: np.ndarray, cube: np.ndarray) -> bool:
    return _roughness_returned(pattern, cube) > LEAST_RETURN


def belongs_to_the_events(pattern: np.ndarray, cube: np.ndarray) -> bool:
    return _roughness_returned(pattern, cube) < -LEAST_RETURN


def is_upright(pattern: np.ndarray) -> bool:
    lateral, dipping = _slopes(pattern)
    return bool(dipping.sum() < UPRIGHT * lateral.sum())


def is_everywhere(pattern: np.ndarray, live: np.ndarray) -> bool:
    power = smoothed(block_power(pattern, min(BLOCK, pattern.shape[-1])), 0, 1)[live]
    return bool(np.median(np.median(power, axis=0) / (power.mean(axis=0) + TINY)) > LEAST_EVENNESS)


def without_geology(stripes: np.ndarray, across: int) -> np.ndarray:
    """The stripes, turned down on the lines of a fault or a channel, and where they dip."""
    block, along = min(BLOCK, stripes.shape[-1]), 1 - across
    power = smoothed(block_power(stripes, block), across, along, along, along, 2)
    reach = min(LINES_COMPARED, stripes.shape[across] - 1)
    # Over a long stretch the stripes' power scatters less, so a fainter fault shows.
    lasting = running_sum(
        running_sum(power, along, min(STRETCH, power.shape[along] - 1)), 2, min(STRETCH // 2, power.shape[2] - 1)
    )
    ordinary = np.minimum(
        LINE_CONTRAST * median_along(power, across, reach) / (power + TINY),
        (LASTING_CONTRAST * median_along(lasting, across, reach) / (lasting + TINY)) ** 2,
    )
    # A fold's crest has no dip, and is known by its flanks.
    lateral, dipping = (running_sum(x, across, min(FLANK_LINES, x.shape[across] - 1)) for x in _slopes(stripes))
    upright = np.clip((DIPPING - dipping / (lateral + TINY)) / (DIPPING - UPRIGHT), 0, 1)
    shares = np.minimum(ordinary, 1) * upright
    return stripes * interpolated(shares, block, stripes.shape[-1])
