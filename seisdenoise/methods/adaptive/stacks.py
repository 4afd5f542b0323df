"""The noise in a stack, which needs no conditioning."""

from collections.abc import Callable

import numpy as np

from seisdenoise.methods.adaptive.controls import Controls
from seisdenoise.methods.adaptive.noise_model.spectrum_source import NoiseSource, find_colour
from seisdenoise.methods.adaptive.noise_model.wavelet_in_noise import stretch_above
from seisdenoise.methods.adaptive.removal import Removal, cascade_noise, known_samples
from seisdenoise.numerics.wavelet_scale import stretch_of

# Swell can pass for a long wavelet until the noise's f-k spectrum is known.
MOST_SEARCH_STRETCH = 2.0


def stack_noise(panel: np.ndarray, controls_at: Callable[[float], Controls], source: NoiseSource) -> Removal:
    """`controls_at` gives the controls for a wavelet of some stretch."""
    known, stretch = known_samples(panel), stretch_of(panel)
    found = find_colour(panel, known, controls_at(min(stretch, MOST_SEARCH_STRETCH)), source, is_raw=False)
    return cascade_noise(
        panel, known, controls_at(stretch_above(panel, found.colour) if found.colour else stretch), found
    )
