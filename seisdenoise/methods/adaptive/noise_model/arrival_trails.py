"""Tell a steep or aliased arrival from a burst: its envelope goes on, along some dip, into the neighbouring traces."""

import numpy as np

from seisdenoise.numerics.dips import predicted_by_neighbours
from seisdenoise.numerics.envelopes import along_dips, typical
from seisdenoise.numerics.smoothing import TINY, block_power, held, masked_quantile, smooth_product

# A stretch is an arrival if its trail is at least one over this as strong.
TRAIL = 4.0
# An arrival stands this far above its own trace's ambient noise. A bad trace is loud throughout.
ABOVE_AMBIENT = 4.0
# Beside the source a trace is far louder than any other. There the trail need only be this part of the neighbours'
# peak, if that peak is this many times their noise.
NEAR_PEAK, HIGH_PEAK = 0.03, 300


def _unexplained(data: np.ndarray, power: np.ndarray, usual: np.ndarray, block: int, stretch: float) -> np.ndarray:
    """The power that the neighbours do not predict."""
    calming = np.sqrt(np.minimum(4 * usual / power, 1))
    pilot = predicted_by_neighbours(data * held(calming, block, data.shape[-1]), stretch)
    shared = np.maximum(smooth_product(data, pilot, block), 0)
    return np.maximum(power - shared * (shared / (block_power(pilot, block) + TINY)), 0.02 * power)


def _excess_coupling(power: np.ndarray, usual: np.ndarray, in_arrivals: np.ndarray) -> np.ndarray:
    """How much louder than its neighbours each trace is in their arrivals, if it rises and falls with them."""
    ratio, level = (masked_quantile(x, in_arrivals, 0.5) for x in (power / (usual + TINY), power))
    follows = in_arrivals.any(axis=-1, keepdims=True) & (level > 4 * masked_quantile(power, power > TINY, 0.15))
    return np.where(follows, np.maximum(ratio, 1), 1)


def arrivals_in(data: np.ndarray, ambient_power: np.ndarray, block: int, stretch: float) -> np.ndarray:
    """The samples that the search for erratic noise must spare."""
    power = block_power(data, block) + TINY
    usual, usual_ambient = typical(power), typical(ambient_power)
    unexplained = _unexplained(data, power, usual, block, stretch)
    # A burst beside a coherent event is still a burst. So a trail counts only as far as the gather's events are not.
    ordinary = (usual > 8 * usual_ambient) & (power < 4 * usual) & (power > usual / 2)
    incoherence = min(2 * float(np.quantile((unexplained / power)[ordinary], 0.75)), 1) if ordinary.any() else 0
    coupling = _excess_coupling(power, usual, usual > 4 * usual_ambient)
    levels = np.maximum(unexplained, np.float32(incoherence) * power) / coupling
    trail = along_dips(levels.reshape(-1, levels.shape[-1])).reshape(levels.shape)
    peak = typical(power.max(axis=-1, keepdims=True))
    beside_source = (trail > NEAR_PEAK * peak) & (peak > HIGH_PEAK * usual_ambient)
    is_arrival = ((TRAIL * trail > unexplained / coupling) | beside_source) & (power > ABOVE_AMBIENT * ambient_power)
    return held(is_arrival, block, data.shape[-1])
