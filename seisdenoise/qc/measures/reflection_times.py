"""When reflections like a gather's own would arrive on each trace: along its moveout, or along its structure.

Times are in samples, and arrival times are (*space, event).
"""

import numpy as np

from seisdenoise.numerics.smoothing import TINY, block_means, peak_offset, running_sum, smoothed

# The moveout at the farthest offset is tried up to this many times the record's length.
SLOWNESSES, MOST_MOVEOUT = 48, 2.5
# By the end of the record the velocity may have risen by these factors.
VELOCITY_RISES = np.array([1, 1.25, 1.5, 2, 2.5, 3, 4])
# Further out than this stretch a hyperbola is nearly a straight line from the source, as ground roll is.
MOST_STRETCH = 1.8
SCANNED_TRACES, LEAST_SCANNED = 64, 6
# Dips are sought up to this many periods a trace, in this many steps to each side.
STEEPEST, DIP_STEPS = 0.75, 7


def _stack_powers(traces: np.ndarray, distances: np.ndarray, starts: np.ndarray, moveouts: np.ndarray) -> np.ndarray:
    """(moveout, start): the power of the stack along each hyperbola, over what chance gives."""
    rows, powers = np.arange(len(traces))[:, None], np.zeros((len(moveouts), len(starts)), np.float32)
    for power, moveout in zip(powers, moveouts, strict=True):
        times = np.hypot(starts, np.float32(moveout) * distances[:, None])
        inside = (times < MOST_STRETCH * starts) & (times < traces.shape[1] - 1)
        values, counts = traces[rows, np.rint(times * inside).astype(np.int32)] * inside, inside.sum(axis=0)
        power[:] = (values.sum(axis=0) ** 2 - (values**2).sum(axis=0)) / np.maximum(counts, LEAST_SCANNED)
    return powers


def along_moveout(
    guide: np.ndarray, offsets: np.ndarray, starts: np.ndarray, period: float, delay: float
) -> np.ndarray:
    """Hyperbolas from the zero-offset times `starts`, with the velocity function that stacks `guide` best.

    `guide` has level amplitudes, and its first sample is `delay` samples after the shot.
    """
    samples, distances = guide.shape[-1], (abs(offsets) / abs(offsets).max()).astype(np.float32)
    lead = int(np.clip(delay, 0, 4 * samples))
    rows = np.flatnonzero(guide.any(axis=-1))
    rows = rows[:: -(-len(rows) // SCANNED_TRACES)]
    traces = np.pad(guide.reshape(-1, samples)[rows], [(0, 0), (lead, 0)])
    scanned = np.arange(lead + period, lead + samples, max(period / 5, 1), dtype=np.float32)
    # Even steps in the square root give fine ones to the flat events, whose stack is the sharpest.
    moveouts = MOST_MOVEOUT * (lead + samples) * np.linspace(0, 1, SLOWNESSES) ** 2
    powers = _stack_powers(traces, distances.ravel()[rows], scanned, moveouts)

    slowing = 1 / (1 + (VELOCITY_RISES[:, None] - 1) * (scanned - lead) / samples)  # (rise, time)
    nearest = np.rint(np.arange(SLOWNESSES)[:, None, None] * np.sqrt(slowing)).astype(int)
    scores = powers[nearest, np.arange(len(scanned))].sum(axis=-1)
    shallow, rise = np.unravel_index(scores.argmax(), scores.shape)
    moveout = moveouts[shallow] / (1 + (VELOCITY_RISES[rise] - 1) * starts / samples)
    return np.hypot(lead + starts, moveout * distances[..., None]) - lead


def _dips(guide: np.ndarray, axis: int, period: float, block: int) -> np.ndarray:
    """(*space, block): the shift from each trace to the next along `axis`, which is made the first."""
    traces, step = np.moveaxis(guide, axis, 0), max(round(STEEPEST * period / DIP_STEPS), 1)
    lags = step * np.arange(-(reach := int(STEEPEST * period / step) + 1), reach + 1)
    later = np.pad(traces[1:], [(0, 0)] * (guide.ndim - 1) + [(lags[-1], lags[-1])])
    products = np.stack([block_means(traces[:-1], later[..., k : k + guide.shape[-1]], block) for k in lags - lags[0]])
    products = smoothed(products, *range(1, products.ndim), 1, -1, -1)
    best = products[1:-1].argmax(axis=0)[None] + 1
    before, top, after = (np.take_along_axis(products, best + k, 0)[0] for k in (-1, 0, 1))
    dips, trust = lags[best[0]] + step * peak_offset(before, top, after), np.maximum(top, 0) ** 4
    # Between events the dip is that of the nearest ones.
    sums = [smoothed(x, *range(x.ndim)) for x in (dips * trust, trust)]
    sums = [x + np.float32(0.01) * running_sum(x, -1, min(6, x.shape[-1] - 1)) for x in sums]
    return sums[0] / (sums[1] + np.float32(1e-4) * trust.mean() + TINY)


def along_structure(guide: np.ndarray, starts: np.ndarray, period: float) -> np.ndarray:
    """Horizons that pass the middle trace at `starts`, and follow the dips of `guide`, one axis after another."""
    *shape, samples = guide.shape
    block = min(max(round(period), 2), samples // 2)
    times = np.broadcast_to(starts, (*shape, len(starts))).copy()
    for axis in (axis for axis, count in enumerate(shape) if count > 1):
        # The axes still to come are followed only along their middle, and copied from there.
        middle = tuple(slice(n // 2, n // 2 + 1) if k > axis else slice(None) for k, n in enumerate(shape))
        dips = np.moveaxis(np.moveaxis(_dips(guide, axis, period, block), 0, axis)[middle], axis, 0)
        lines, centre = np.moveaxis(times[middle], axis, 0), shape[axis] // 2
        for line in (*range(centre + 1, shape[axis]), *range(centre - 1, -1, -1)):
            way = 1 if line > centre else -1
            blocks = np.clip(lines[line - way] // block, 0, dips.shape[-1] - 1).astype(int)
            lines[line] = lines[line - way] + way * np.take_along_axis(dips[min(line, line - way)], blocks, -1)
        times[:] = times[middle]
    return times
