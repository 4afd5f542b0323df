"""Find the traces that a filter has weakened most, so that leakage is measured there too."""

import numpy as np

from seisdenoise.numerics.smoothing import median_along

MOST_SUSPECTS = 6
# A trace is suspect if it keeps under this part of the energy that the usual trace keeps.
SUSPECT = 0.5
NEIGHBOURS = 8


def suspects_among(numbers: np.ndarray, before: np.ndarray, after: np.ndarray) -> list[int]:
    """Trace numbers, the worst first, given some traces' energies in file order."""
    live = before > 0
    if live.sum() < 3:
        return []
    numbers, before, after = numbers[live], before[live], after[live]
    # A bad trace rightly loses all that it has beyond its neighbours.
    kept = after / np.minimum(before, median_along(before, 0, NEIGHBOURS))
    limit, found = SUSPECT * np.median(kept), list[int]()
    while len(found) < MOST_SUSPECTS and kept.min() < limit:
        worst = int(np.argmin(kept))
        found.append(int(numbers[worst]))
        kept[max(worst - 2 * NEIGHBOURS, 0) : worst + 2 * NEIGHBOURS] = np.inf
    return found
