"""The length of the wavelet in spatially correlated noise."""

import numpy as np

from seisdenoise.methods.adaptive.noise_model.fk_spectrum import Colour
from seisdenoise.numerics.local_fourier import Frame, space_frame, space_windows, time_frame
from seisdenoise.numerics.noise_floor import quiet_level
from seisdenoise.numerics.wavelet_scale import MOST_LINES, stretch_for


def stretch_above(data: np.ndarray, colour: Colour) -> float:
    """`stretch_of`, counting only what stands above the noise, which is coherent too."""
    *shape, length = data.shape
    space = tuple(space_frame(n, 32 if len(shape) == 1 else 12, False) for n in shape)
    frame = Frame(space, time_frame(length, min(64, -(-length // 4) * 4)))
    spectra, noise = frame.time.forward(data)[..., : frame.time.count], colour.on(frame)[..., None]
    coherent = np.zeros(frame.time.hop)
    windows = list(space_windows(space))
    for window in windows[:: -(-len(windows) // (2 * MOST_LINES))]:
        powers = np.abs(window.forward(spectra)) ** 2
        ratios = powers / np.maximum(noise[window.index], quiet_level(powers))
        # Loud noise that swells a little must not outweigh the signal, so whole frequencies must stand above it.
        above = np.clip(powers.sum(axis=0) / noise[window.index].sum(axis=0) / 4, 0, 1)
        excess = np.where(ratios > 10, powers, 0).sum(axis=0) * above
        coherent += np.sqrt((excess / (powers.sum(axis=(0, 1)) + np.float32(1e-30))).sum(axis=-1))
    # A flicker of high-frequency noise can outweigh faint arrivals, which short windows would then lose.
    return max(stretch_for(coherent, frame.time.frequencies), 1.0)
