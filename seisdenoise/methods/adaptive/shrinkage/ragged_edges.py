"""A first guess at what lies beyond a ragged edge."""

import numpy as np

# A hole with live traces this near on both sides, along some axis, can be interpolated.
INTERPOLATION_REACH = 5
CONTINUATION_TRACES = 6


class Outside:
    """The holes beyond a ragged edge. An estimate fades there at once, which would dim the edge itself."""

    def __init__(self, live: np.ndarray) -> None:
        from scipy import ndimage

        enclosed = live.copy()
        one_side = np.arange(2 * INTERPOLATION_REACH + 1) < INTERPOLATION_REACH
        for axis in range(live.ndim):
            before, after = (
                ndimage.correlate1d(live, side, axis, int, "constant") for side in (one_side, one_side[::-1])
            )
            enclosed |= (before > 0) & (after > 0)
        distance, nearest = ndimage.distance_transform_edt(~live, return_indices=True)
        self._holes = ~enclosed
        self._nearest = tuple(index[self._holes] for index in nearest)
        self._fade = np.exp(-((distance[self._holes, None] / CONTINUATION_TRACES) ** 2)).astype(np.float32)

    def continue_into(self, volume: np.ndarray, source: np.ndarray) -> None:
        """Give these holes of `volume` a fading copy of the nearest live trace of `source`."""
        volume[self._holes] = self._fade * source[self._nearest]
