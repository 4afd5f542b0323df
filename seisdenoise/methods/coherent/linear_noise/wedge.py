"""A wedge of low-frequency power that spreads from the source. It shows noise too aliased or scattered to be a wave.

It is measured on what adjacent traces do not share, where reflections are weakest, and on all the gathers at once.
"""

from collections.abc import Sequence

import numpy as np

from seisdenoise.methods.coherent.linear_noise.cone import Cone
from seisdenoise.methods.coherent.rebuilding import Spectrogram
from seisdenoise.methods.coherent.selective import Panel
from seisdenoise.numerics.smoothing import TINY, masked_quantile, power_of, running_sum, smoothed

VELOCITIES, TRACES_SEARCHED, LEAST_TRACES, WINDOW_PERIODS = 32, 96, 8, 3.0
# A wedge's middle is no faster than this part of the limit. Nearer to it lie the first arrivals' own trains.
FASTEST_MIDDLE = 0.55
# Along its middle, half of the traces have this many times the power of other traces at that time, and of their own
# at this part of the time. A median of few traces scatters, and must exceed that by the third over their root.
PLAIN, EARLIER, SCATTER = 2.0, 0.4, 8.0
# Its band is where it has this excess.
FAINT = 2.5
AUDIBLE = 0.1


def _unshared(panel: Panel, cone: Cone) -> np.ndarray:
    rough = np.zeros_like(panel.traces)
    for group in cone.spread.groups:
        traces = panel.traces[group]
        traces /= np.sqrt(np.median(traces**2, axis=1, keepdims=True) + 1e-4 * traces.var(axis=1, keepdims=True) + TINY)
        rough[group] = traces - running_sum(traces, 0, 1) / 3
    return rough


def _excess(power: np.ndarray, low: int) -> np.ndarray:
    """(trace, frequency, window): by how much a cell outdoes other traces then, both in power and in richness."""
    whole = power.sum(axis=1, keepdims=True)
    richness = power / (power[:, low:].sum(axis=1, keepdims=True) + 1e-4 * whole + TINY)
    usual_power, usual_richness = (np.sort(x, axis=0)[len(x) * 2 // 5] for x in (power, richness))
    # What is faint beside the signal's band is not worth removing, however unusual.
    return np.minimum(power / (usual_power + TINY), richness / (usual_richness + AUDIBLE))


def _along_rays(panel: Panel, cone: Cone, peak_hz: float) -> tuple[np.ndarray, ...] | None:
    """The frequencies; the excess and its rise, as (velocity, frequency, trace); and which of those are recorded."""
    live = np.sort(np.concatenate(cone.spread.groups))
    live = live[cone.mask[live, -1] > 0]
    chosen = live[:: max(len(live) // TRACES_SEARCHED, 1)]
    if len(chosen) < 2 * LEAST_TRACES:
        return None
    gram = Spectrogram.for_panel(panel, WINDOW_PERIODS / min(peak_hz, max(peak_hz / 3, 12.0)))
    power = smoothed(power_of(gram.of(_unshared(panel, cone)[chosen])), 1)
    excess = _excess(power, gram.bins_below(1.3 * peak_hz))[:, : gram.bins_below(3 * peak_hz)]
    velocities = np.geomspace(cone.slowest, FASTEST_MIDDLE * cone.fastest, VELOCITIES)
    times = cone.spread.distances[chosen] / velocities[:, None]
    # A train's middle comes about a period after its front.
    now, earlier = (
        gram.window_at((t - panel.start_s) / panel.interval_s + gram.frame.hop / 2) for t in (times, EARLIER * times)
    )
    inside = (now < gram.frame.count - 2) & (now > np.maximum(earlier, 1))
    here, before = (excess[np.arange(len(chosen)), :, np.maximum(k, 0) * inside].swapaxes(1, 2) for k in (now, earlier))
    return gram.hz[: here.shape[1]], here, here / np.maximum(before, 1), inside[:, None]


def wedge_top_hz(panels: Sequence[Panel], cones: Sequence[Cone]) -> float | None:
    """The highest frequency of the wedge, if there is one."""
    peak_hz = float(np.median([cone.peak_hz for cone in cones]))
    rays = [own for panel, cone in zip(panels, cones, strict=True) if (own := _along_rays(panel, cone, peak_hz))]
    if not rays:
        return None
    hz, heights, rises, inside = rays[0][0], *(np.concatenate([own[k] for own in rays], axis=-1) for k in (1, 2, 3))
    counts = inside.sum(axis=-1)
    enough = counts[:, 0] >= LEAST_TRACES
    height, rise = (masked_quantile(x[enough], inside[enough], 0.5)[..., 0] for x in (heights, rises))
    # Ground roll lies below the reflections' band, or else is itself the strongest thing.
    is_plain = (rise > PLAIN + SCATTER / np.sqrt(counts[enough])) & (hz < max(0.8 * peak_hz, hz[1]))
    if not is_plain.any():
        return None
    noisy = (height[is_plain.any(axis=1)] > FAINT).any(axis=0)
    top = int(np.flatnonzero(is_plain.any(axis=0))[-1])
    return float(hz[top + int(np.cumprod(noisy[top + 1 :]).sum())])
