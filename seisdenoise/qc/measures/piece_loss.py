"""What a step has lost on one piece of the data, as one figure and as a map."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisdenoise.qc.measures.kept_signal import KeptSignal
from seisdenoise.qc.measures.lost_arrivals import LostArrivals

# The top of the colour scale of its maps.
MOST_LOSS_SHOWN = 0.6
WORST_PLACES, LEAST_WORTH_A_LOOK = 3, 0.05
# Worst places lie at least this many traces or blocks apart.
APART = 30, 8


@dataclass(frozen=True, eq=False)
class PieceLoss:
    """Losses are parts of the amplitude, and are None where there was nothing to measure them on."""

    events: float | None
    arrivals: float | None
    by_place: np.ndarray  # (trace, block)
    block: int  # samples
    transient_traces: int
    spectra: np.ndarray | None = None  # of the planted events, and of what was kept of them
    overall: float | None = None  # of the planted events, with no extra weight on the worst places

    @classmethod
    def of(cls, kept: KeptSignal | None, arrivals: LostArrivals) -> "PieceLoss":
        if kept is None:
            return cls(None, arrivals.figure, arrivals.by_place, arrivals.block, arrivals.transient_traces)
        blocks = np.arange(arrivals.by_place.shape[1]) * arrivals.block // kept.block
        by_place = np.maximum(kept.by_place.reshape(len(arrivals.by_place), -1)[:, blocks], arrivals.by_place)
        spectra = np.stack([kept.planted_spectrum, kept.kept_spectrum])
        return cls(
            kept.figure, arrivals.figure, by_place, arrivals.block, arrivals.transient_traces, spectra, kept.loss
        )

    @property
    def figure(self) -> float | None:
        return max((loss for loss in (self.events, self.arrivals) if loss is not None), default=None)

    def worst_places(self, present: np.ndarray) -> Iterator[tuple[int, int, float]]:
        """The trace, the sample and the loss of each, among the traces that are `present`."""
        left = self.by_place * present[:, None]
        for _ in range(WORST_PLACES):
            trace, block = np.unravel_index(np.argmax(left), left.shape)
            if left[trace, block] < LEAST_WORTH_A_LOOK:
                return
            yield (
                int(trace),
                int(block) * self.block + self.block // 2 * bool(block < left.shape[1] - 1),
                round(float(left[trace, block]), 4),
            )
            left[max(trace - APART[0], 0) : trace + APART[0], max(block - APART[1], 0) : block + APART[1]] = 0
