"""How long the wavelet is, in samples. Windows follow it, whatever the sampling and the units."""

import numpy as np

from seisdenoise.compiled_fourier import powers_in
from seisdenoise.local_fourier import Frame, space_frame, space_windows, time_frame
from seisdenoise.methods.adaptive.colour import Colour
from seisdenoise.methods.adaptive.noise import quiet_level

# The mean frequency, in cycles per sample, at which windows have their nominal length: 30 Hz at 4 ms.
NOMINAL_FREQUENCY = 0.12
LEAST_STRETCH, MOST_STRETCH = 0.5, 8.0
MOST_LINES, MOST_PLACES = 8, 6


def _stretch_for(coherent: np.ndarray, frequencies: np.ndarray) -> float:
    weights = coherent**2
    if not weights.any():
        return 1.0
    stretch = NOMINAL_FREQUENCY / np.average(frequencies, weights=weights)
    return float(np.clip(2 ** (round(2 * np.log2(stretch)) / 2), LEAST_STRETCH, MOST_STRETCH))


def _stretch_above(data: np.ndarray, colour: Colour) -> float:
    """Coloured noise is coherent too, so only what stands above it counts."""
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
    return max(_stretch_for(coherent, frame.time.frequencies), 1.0)


def stretch_of(data: np.ndarray, colour: Colour | None = None) -> float:
    """From the mean frequency of the coherent energy on a few lines along the longest axis."""
    if colour:
        return _stretch_above(data, colour)
    lines = np.moveaxis(data, int(np.argmax(data.shape[:-1])), -2)
    lines = lines.reshape(-1, *lines.shape[-2:])
    length = data.shape[-1]
    frame = Frame((space_frame(lines.shape[1], 32, False),), time_frame(length, min(128, -(-length // 4) * 4)))
    coherent = np.zeros(frame.time.hop)
    windows = list(space_windows(frame.space))
    for line in lines[len(lines) // (2 * MOST_LINES) :: -(-len(lines) // MOST_LINES)]:
        for window in windows[:: max(2, len(windows) // MOST_PLACES)]:
            powers = powers_in(window, line, frame.time)
            # Noise reaches ten times its mean in few cells, and each window counts alike however loud it is.
            excess = np.where(powers > 10 * quiet_level(powers), powers, 0).sum(axis=0)
            coherent += (excess / (powers.sum(axis=(0, 1)) + np.float32(1e-30))).sum(axis=-1)
    return _stretch_for(coherent, frame.time.frequencies)
