"""What each trace's neighbours say that it should hold."""

import numpy as np

from seisdenoise.local_fourier import Frame, space_frame, space_windows, time_frame
from seisdenoise.smoothing import TINY, smooth_along

# By the number of axes. Narrow windows follow curved events, but also a group of traces that is a cycle out.
WINDOW_TRACES = {1: 32, 2: 12, 3: 6, 4: 4}
WINDOW_SAMPLES = 32
HARSHNESS = 3.0


def predicted_by_neighbours(data: np.ndarray, stretch: float) -> np.ndarray:
    """The strongest dips, without each trace's own part in them. Amplitudes come out somewhat low."""
    *shape, samples = data.shape
    size = 4 * round(np.clip(WINDOW_SAMPLES * stretch, 8, 2 * samples) / 4)
    frame = Frame(tuple(space_frame(n, WINDOW_TRACES[len(shape)]) for n in shape), time_frame(samples, size))
    spectra = frame.time.forward(data)
    kept = np.zeros_like(spectra)
    for window in space_windows(frame.space):
        cells = window.forward(spectra)
        power = smooth_along(cells.real**2 + cells.imag**2, 1)
        ratio = (power / (np.float32(HARSHNESS) * power.mean(axis=0) + TINY)) ** 2
        gains = ratio / (ratio + 1)
        # The mean gain over wavenumber is the weight of a trace in its own estimate.
        cells *= gains - gains.mean(axis=0)
        window.add(cells, kept)
    return frame.time.inverse(kept)
