"""Run the cascade over a panel, a span of time at once, and hold what it removed."""

from dataclasses import dataclass, field

import numpy as np

from seisdenoise.methods.adaptive.controls import Controls, axis_count
from seisdenoise.methods.adaptive.limits import STACK_ALLOWANCES, Allowances
from seisdenoise.methods.adaptive.noise_model.spectrum_source import Found
from seisdenoise.methods.adaptive.shrinkage.cascade import Bounds, Cascade, trained_passes
from seisdenoise.numerics.compiled_fourier import Room
from seisdenoise.numerics.lowrank.embedding import Shape
from seisdenoise.numerics.mutes import muted
from seisdenoise.numerics.tiling import axis_panels, each_tile
from seisdenoise.system.threads import add_into, by_traces
from seisdenoise.system.work_share import tracked

# A panel is cut in time too. A line's spans grow with its wavelet; a volume's must bound the working memory.
LINE_SPAN_SAMPLES, VOLUME_SPAN_SAMPLES, SHARED_SAMPLES = 1280, 640, 64
# The run says that it kept incoherent energy if the ambient noise bounded this share of the noise map, fourfold.
NOTABLE_SHARE = 0.1
KEPT_INCOHERENT = (
    "kept energy that is not coherent from trace to trace but stands above the ambient noise, since it may be signal; "
    "--scatter removes it"
)


def span_samples(shape: Shape) -> int:
    return LINE_SPAN_SAMPLES if axis_count(shape) == 1 else VOLUME_SPAN_SAMPLES


def known_samples(data: np.ndarray) -> np.ndarray | None:
    """0 in mutes and holes and else 1, or None if there are none."""
    missing = muted(data)
    return None if missing is None else (~missing).astype(np.float32)


@dataclass
class Removal:
    noise: np.ndarray
    stretch: float
    is_coloured: bool
    allowances: Allowances = STACK_ALLOWANCES
    erratic: np.ndarray | None = None  # from 0 to 1, where there is a bound
    findings: set[str] = field(default_factory=set)


def _faded_difference(data: np.ndarray, signal: np.ndarray, fade: np.ndarray) -> np.ndarray:
    return (data - signal) * fade


def cascade_noise(
    data: np.ndarray, known: np.ndarray | None, controls: Controls, found: Found, bounds: Bounds | None = None
) -> Removal:
    removal = Removal(
        np.zeros(data.shape, data.dtype), controls.stretch, found.colour is not None, findings=set(found.findings)
    )
    room, shared = Room(), round(SHARED_SAMPLES * max(controls.stretch, 1))
    longest = max(span_samples(data.shape[:-1]), (10 if axis_count(data.shape[:-1]) == 1 else 4) * shared)
    for (times,), fade in tracked(each_tile([axis_panels(data.shape[-1], longest, shared)])):
        span = np.ascontiguousarray(by_traces(np.asarray, data[..., times]))
        if not span.any():
            continue
        present = None if known is None or known[..., times].all() else known[..., times]
        cascade = Cascade(span, present, controls, bounds and bounds.during(times), found.colour, room)
        signal = cascade.run(trained_passes(cascade.axes, found.colour is not None))
        add_into(removal.noise[..., times], _faded_difference, span, signal, np.broadcast_to(fade, span.shape))
        if bounds and cascade.erratic_weights is not None:
            removal.erratic = np.zeros_like(data) if removal.erratic is None else removal.erratic
            removal.erratic[..., times] += (1 - cascade.erratic_weights) * fade
        if cascade.bounded_share > NOTABLE_SHARE:
            removal.findings.add(KEPT_INCOHERENT)
        del cascade, signal
    return removal
