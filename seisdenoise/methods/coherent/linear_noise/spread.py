"""Each trace's distance from the source, and the groups of traces that a surface wave reaches along one path."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisdenoise.methods.coherent.linear_noise.first_arrivals import FirstArrivals
from seisdenoise.methods.coherent.selective import Panel
from seisdenoise.numerics.tiling import axis_tiles, each_tile

# More traces in a window part close speeds better, and assume more about the ground between them.
WINDOW_TRACES, LEAST_WINDOW_TRACES = 24, 6
# Narrow sectors of azimuth see one kind of ground; wide ones hold more distances.
SECTOR_TRACES = 100


def _sides(signed: np.ndarray) -> np.ndarray:
    """Which side of the source each trace lies on. Offsets without signs may still fall and then rise."""
    if signed.min() < 0 < signed.max():
        return (signed > 0).astype(int)
    after = np.arange(len(signed)) > abs(signed).argmin()
    is_v = np.mean((np.diff(abs(signed)) > 0) == after[1:]) > 0.9
    return after.astype(int) * is_v


def _sectors(vectors: np.ndarray) -> np.ndarray:
    (across, along), directions = np.linalg.eigh(vectors.T @ vectors)
    if across < 0.01 * along:
        return (vectors @ directions[:, -1] > 0).astype(int)
    azimuths = np.arctan2(vectors[:, 1], vectors[:, 0])
    order = np.argsort(azimuths, kind="stable")
    # The sectors begin at the widest gap, so that none spans it.
    order = np.roll(order, -int(np.diff(azimuths[order], prepend=azimuths[order[-1]] - 2 * np.pi).argmax()))
    return np.argsort(order) * max(round(len(order) / SECTOR_TRACES), 2) // len(order)


def _from_headers(panel: Panel, live: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The distances and groups of the live traces."""
    positions = panel.positions.reshape((len(panel.traces),))[live]
    offsets, vectors = positions.offsets, positions.receivers - positions.sources
    if not np.isfinite(offsets).all() or len(np.unique(abs(offsets))) < LEAST_WINDOW_TRACES:
        return None
    # Coordinates give the azimuths, and are finer than the whole numbers of the offset word.
    lengths = np.hypot(*vectors.T)
    if np.isfinite(lengths).all() and np.median(abs(lengths - abs(offsets))) <= 0.02 * np.median(lengths) + 0.5:
        return lengths, _sectors(vectors)
    return abs(offsets), _sides(offsets)


@dataclass(frozen=True, eq=False)
class Spread:
    distances: np.ndarray  # zero on missing traces
    groups: list[np.ndarray]  # of live traces, from near to far
    in_metres: bool  # or else in traces
    apex: float | None = None  # in traces, if it was found from the first arrivals

    @classmethod
    def of(cls, panel: Panel, arrivals: FirstArrivals | None, spacing: float | None) -> "Spread | None":
        live, count = np.flatnonzero(panel.traces.any(axis=1)), len(panel.traces)
        energies = np.einsum("it,it->i", panel.traces, panel.traces)
        apex, distances = arrivals.apex(energies) if arrivals else None, np.zeros(count)
        if stated := None if spacing else _from_headers(panel, live):
            distances[live], labels = stated
            # Headers that know no source give distances that the first arrivals and the amplitudes deny.
            is_loud_nearby = distances[energies.argmax()] <= np.quantile(distances[live], 0.1)
            if apex is None or is_loud_nearby or (arrivals and arrivals.start_at_source(distances)):
                return cls._grouped(distances, live, labels, True, None)
        if apex is None and spacing:
            apex = float(energies.argmax())
        if apex is None:
            return None
        distances[live] = abs(live - apex) * (spacing or 1)
        return cls._grouped(distances, live, live > apex, bool(spacing), apex)

    @classmethod
    def _grouped(
        cls, distances: np.ndarray, live: np.ndarray, labels: np.ndarray, in_metres: bool, apex: float | None
    ) -> "Spread":
        groups = [live[labels == label] for label in np.unique(labels)]
        if min(map(len, groups)) < LEAST_WINDOW_TRACES:
            groups = [live]
        return cls(distances, [group[np.argsort(distances[group], kind="stable")] for group in groups], in_metres, apex)

    def windows(self, wavelength: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The traces of each window, and their tapers. On a dense spread a window takes every nth, to span the wave."""
        for group in self.groups:
            span = max(np.ptp(self.distances[group]), 1e-9) / len(group) * WINDOW_TRACES
            stride = int(np.clip(round(2 * wavelength / span), 1, max(len(group) // WINDOW_TRACES, 1)))
            for traces in (group[first::stride] for first in range(stride)):
                for (place,), taper in each_tile([axis_tiles(len(traces), WINDOW_TRACES, 0.5)]):
                    yield traces[place], taper
