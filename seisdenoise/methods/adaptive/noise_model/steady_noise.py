"""The colour of noise that has no quiet zone. Noise is smooth in wavenumber and steady from window to window.

Events are neither: they make narrow ridges, which are cut off, and what rough strata spread beside the ridges comes
and goes with them.
"""

import numpy as np

from seisdenoise.methods.adaptive.noise_model.fk_spectrum import UniformColour
from seisdenoise.methods.adaptive.noise_model.ridges import without_ridges
from seisdenoise.numerics.compiled_fourier import powers_in
from seisdenoise.numerics.local_fourier import Frame, SpaceWindow, space_windows
from seisdenoise.numerics.noise_floor import quiet_level
from seisdenoise.numerics.smoothing import smooth_along
from seisdenoise.system.threads import shared_out

MOST_PLACES, LEAST_WINDOWS = 10, 16
# The base must hold this many times the power of its own white floor, or white noise serves as well.
LEAST_COLOUR = 2.0
# A cell shows the base itself if its log is at most the first figure above it. Such cells must hold the second share
# of the base's power: under a wide ridge, as of rough strata, the base is only a guess.
BARE, LEAST_BARE_SHARE = 0.15, 0.45
# How much more a cell's log power may scatter than that of Gaussian noise. Field stacks' strata give 0.3 to 1.3.
MOST_UNSTEADY = 0.18


def whole_window_powers(data: np.ndarray, known: np.ndarray | None, frame: Frame) -> np.ndarray:
    """The powers in a sample of the windows that lack no data, as (window, wavenumber, frequency)."""
    windows = list(space_windows(frame.space))
    presence = np.broadcast_to(frame.presence(known), (*frame.grid, frame.time.count))

    def powers_of(window: SpaceWindow) -> np.ndarray:
        whole = np.flatnonzero(presence[window.index] > min(0.95, 0.95 * presence.max()))
        return np.moveaxis(powers_in(window, data, frame.time), -1, 0)[whole] + np.float32(1e-25)

    return np.concatenate(shared_out(powers_of, windows[:: -(-len(windows) // MOST_PLACES)]))


def _smoothed(logs: np.ndarray) -> np.ndarray:
    """Of (*wavenumber, frequency) logs. The outline over frequency is left as it is, so band edges stay steep."""
    wavenumbers = tuple(range(logs.ndim - 1))
    outline = logs.mean(axis=wavenumbers)
    logs = smooth_along(logs - outline, -1)
    for axis in wavenumbers:
        logs = (np.roll(logs, 1, axis) + 2 * logs + np.roll(logs, -1, axis)) / 4
    return np.asarray(logs + outline)


def find_steady_colour(data: np.ndarray, known: np.ndarray | None, frame: Frame) -> UniformColour | None:
    powers = whole_window_powers(data, known, frame)
    if len(powers) < LEAST_WINDOWS:
        return None
    logs = _smoothed(np.log(quiet_level(powers.reshape(len(powers), -1))).reshape(*frame.shape, -1))
    base_logs = without_ridges(logs)
    base, ridges = (x.reshape(powers.shape[1:]) for x in (np.exp(base_logs), logs - base_logs))
    floor = np.quantile(base, 0.125, axis=0)
    bare = base * ((ridges < BARE) & (base > LEAST_COLOUR * floor))
    if base.mean(axis=0).sum() < LEAST_COLOUR * floor.sum() or bare.sum() < LEAST_BARE_SHARE * base.sum():
        return None
    scatter = np.log(powers.mean(axis=0)) - np.log(powers).mean(axis=0) - np.euler_gamma
    if np.average(scatter, weights=bare) > MOST_UNSTEADY:
        return None
    return UniformColour(base.reshape(logs.shape))
