"""A first guess at what is missing from holes, mutes and erratic stretches."""

import numpy as np

from seisdenoise.methods.adaptive.frames import Frame, space_windows


def strongest_dips(data: np.ndarray, frame: Frame, harshness: float) -> np.ndarray:
    """What stands above the mean over wavenumber. A gap spreads over all wavenumbers, so it is closed."""
    spectra = frame.time.forward(data)
    kept = np.zeros_like(spectra)
    for window in space_windows(frame.space):
        cells = window.forward(spectra)
        power = cells.real**2 + cells.imag**2
        ratio = power / (np.float32(harshness) * power.mean(axis=0) + np.float32(1e-30))
        ratio *= ratio
        cells *= ratio / (ratio + 1)
        window.add(cells, kept)
    return frame.time.inverse(kept)
