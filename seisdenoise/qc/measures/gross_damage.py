"""A cheap watch on every step: were strong arrivals largely removed, or quiet places made louder?"""

from typing import NamedTuple

import numpy as np

BLOCKS, LEAST_BLOCK = 25, 16
# An arrival is strong at this many times the power of its trace's quieter blocks, which noise does not reach.
STRONG = 50
LEAST_KEPT = 0.5
# A block is louder at this many times its power, if that is within this part of the trace's loudest.
LOUDER, AUDIBLE = 10, 1e-5
# A burst looks like a lost arrival too, but on a few traces. Damage is this many among so many neighbours.
LEAST_DAMAGED, NEIGHBOURS = 6, 8
LOST, LOUDENED = range(2)
NONE = -1


def damaged_samples(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """For (trace, time) arrays, (trace, 2): where an arrival was lost, and where it became louder; or NONE."""
    block = max(before.shape[1] // BLOCKS, LEAST_BLOCK)
    count = before.shape[1] // block
    if count < 4:
        return np.full((len(before), 2), NONE)
    ours, theirs = (x[:, : count * block].reshape(len(x), count, block) for x in (before, after))
    # Data at the ends of its format's range overflows here, and is then not judged.
    with np.errstate(all="ignore"):
        power, shared, left = (
            np.einsum("tbi,tbi->tb", *pair) for pair in ((ours, ours), (ours, theirs), (theirs, theirs))
        )
        peak = power.max(axis=1, keepdims=True)
        # The silence above a sea floor says nothing of the noise below it.
        counts = (np.cumsum(power > peak / STRONG, axis=1) > 0) & (power > 0)
        ordered = np.sort(np.where(counts, power, np.inf), axis=1)
        quiet = np.take_along_axis(ordered, counts.sum(axis=1, keepdims=True) // 5, axis=1)
        loud = (power > peak / 4) & (peak > STRONG * quiet)
        lost = (shared * loud).sum(axis=1) < LEAST_KEPT * (power * loud).sum(axis=1)
        louder = (left > LOUDER * power) & (left > AUDIBLE * peak) & (power > 0)
    blocks = np.where(lost, power.argmax(axis=1), NONE), np.where(louder.any(axis=1), louder.argmax(axis=1), NONE)
    return np.stack([np.where(found == NONE, NONE, found * block + block // 2) for found in blocks], axis=1)


class Damage(NamedTuple):
    step: int
    kind: int
    traces: int
    # The middle of the worst place: how many damaged traces adjoin there, and its file, trace and sample.
    worst_run: int
    file_index: int
    trace: int
    sample: int

    def joined(self, other: "Damage") -> "Damage":
        return max(self, other, key=lambda damage: damage.worst_run)._replace(traces=self.traces + other.traces)


def damage_in(step: int, seeks_noise: bool, marks: np.ndarray, numbers: np.ndarray, file_index: int) -> list[Damage]:
    """`marks` are the `damaged_samples` of the traces `numbers`, in the order of the step's domain."""
    found = []
    # Ground roll and swell are the loudest things on their traces, and are meant to go.
    for kind in (LOUDENED,) if seeks_noise else (LOST, LOUDENED):
        marked = marks[:, kind] != NONE
        if marked.sum() < LEAST_DAMAGED:
            continue
        window = np.ones(NEIGHBOURS, int)
        crowded = np.convolve(marked, window) >= LEAST_DAMAGED
        rows = np.flatnonzero(marked & (np.convolve(crowded, window, "valid") > 0))
        if rows.size:
            worst = max(np.split(rows, np.flatnonzero(np.diff(rows) > NEIGHBOURS // 2) + 1), key=len)
            middle = worst[len(worst) // 2]
            found.append(
                Damage(step, kind, len(rows), len(worst), file_index, int(numbers[middle]), int(marks[middle, kind]))
            )
    return found
