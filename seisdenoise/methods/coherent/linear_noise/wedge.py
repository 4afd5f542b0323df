"""A wedge of low-frequency power that spreads from the source. It shows noise too aliased or scattered to be a wave."""

import numpy as np

from seisdenoise.methods.coherent.linear_noise.cone import Cone
from seisdenoise.methods.coherent.rebuilding import Spectrogram
from seisdenoise.methods.coherent.selective import Panel
from seisdenoise.numerics.smoothing import TINY, masked_quantile, power_of, smoothed

SPEEDS, TRACES_SEARCHED, LEAST_TRACES, WINDOW_PERIODS = 40, 96, 8, 3.0
# On half of the traces, a wedge has this many times the power of other traces at that time, and of its own earlier.
PLAIN, FAINT, EARLIER = 8.0, 4.0, 0.4
AUDIBLE = 0.1


def _excess(power: np.ndarray, low: int) -> np.ndarray:
    """(trace, frequency, window): by how much a cell outdoes other traces then, both in power and in richness."""
    whole = power.sum(axis=1, keepdims=True)
    richness = power / (power[:, low:].sum(axis=1, keepdims=True) + 1e-4 * whole + TINY)
    usual_power, usual_richness = (np.sort(x, axis=0)[len(x) * 2 // 5] for x in (power, richness))
    # What is faint beside the signal's band is not worth removing, however unusual.
    return np.minimum(power / (usual_power + TINY), richness / (usual_richness + AUDIBLE))


def wedge_band(panel: Panel, cone: Cone) -> tuple[float, float] | None:
    """The frequencies at which there is a wedge."""
    live = np.sort(np.concatenate(cone.spread.groups))
    live = live[cone.mask[live, -1] > 0]
    chosen = live[:: max(len(live) // TRACES_SEARCHED, 1)]
    if len(chosen) < 2 * LEAST_TRACES:
        return None
    gram = Spectrogram.for_panel(panel, WINDOW_PERIODS / min(cone.peak_hz, 12.0))
    power = smoothed(power_of(gram.of(panel.traces[chosen])), 1)
    excess = _excess(power, gram.bins_below(1.5 * cone.peak_hz))[:, : gram.bins_below(5 * cone.peak_hz)]
    times = cone.spread.distances[chosen] / np.geomspace(cone.slowest, cone.fastest, SPEEDS)[:, None]  # (speed, trace)
    # A train's middle comes about a period after its front.
    now, earlier = (
        gram.window_at((t - panel.start_s) / panel.interval_s + gram.frame.hop / 2) for t in (times, EARLIER * times)
    )
    inside = (now < gram.frame.count - 2) & (now > np.maximum(earlier, 1))
    here, before = (excess[np.arange(len(chosen)), :, np.maximum(k, 0) * inside].swapaxes(1, 2) for k in (now, earlier))
    enough = inside.sum(axis=1) >= LEAST_TRACES
    height, rise = (
        masked_quantile(x[enough], inside[enough, None], 0.5)[..., 0] for x in (here, here / np.maximum(before, 1))
    )
    if not (rise > PLAIN).any():
        return None
    noisy = gram.hz[: height.shape[1]][(height > FAINT).any(axis=0)]
    return float(noisy[0]), float(noisy[-1])
