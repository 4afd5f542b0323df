"""The noise in one panel. A stack goes straight to the cascade; a gather is conditioned, and checked against time."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from seisdenoise.compiled_fourier import Room
from seisdenoise.lowrank.embedding import Shape
from seisdenoise.methods.adaptive import balance
from seisdenoise.methods.adaptive.ambient import Ambient
from seisdenoise.methods.adaptive.arrivals import arrivals_in
from seisdenoise.methods.adaptive.balance import Scaling
from seisdenoise.methods.adaptive.cascade import Bounds, Cascade, Controls, axis_count, trained_passes
from seisdenoise.methods.adaptive.colour_search import Found, NoiseSource, find_colour
from seisdenoise.methods.adaptive.limits import GATHER_ALLOWANCES, STACK_ALLOWANCES, Allowances
from seisdenoise.methods.adaptive.scale import stretch_of
from seisdenoise.methods.adaptive.statics import find_statics
from seisdenoise.methods.mutes import muted
from seisdenoise.smoothing import TINY, evened
from seisdenoise.system.threads import add_into, by_traces
from seisdenoise.system.work_share import tracked
from seisdenoise.tiling import axis_panels, each_tile

# A panel is cut in time too. A line's spans grow with its wavelet; a volume's must bound the working memory.
LINE_SPAN_SAMPLES, VOLUME_SPAN_SAMPLES, SHARED_SAMPLES = 1280, 640, 64
# Swell can pass for a long wavelet until the noise's colour is known.
MOST_SEARCH_STRETCH = 2.0
# The run says that it kept incoherent energy if the ambient noise bounded this share of the noise map, fourfold.
NOTABLE_SHARE = 0.1
KEPT_INCOHERENT = (
    "kept energy that is not coherent from trace to trace but stands above the ambient noise, since it may be signal; "
    "--scatter removes it"
)
TAKEN_AS_RAW = "took a line as a raw record, because it does not behave like a stack (--data-kind stack overrides)"


def span_samples(shape: Shape) -> int:
    return LINE_SPAN_SAMPLES if axis_count(shape) == 1 else VOLUME_SPAN_SAMPLES


def _known(data: np.ndarray) -> np.ndarray | None:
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


def stack_noise(panel: np.ndarray, controls_at: Callable[[float], Controls], source: NoiseSource) -> Removal:
    known, stretch = _known(panel), stretch_of(panel)
    found = find_colour(panel, known, controls_at(min(stretch, MOST_SEARCH_STRETCH)), source, is_raw=False)
    return cascade_noise(panel, known, controls_at(stretch_of(panel, found.colour) if found.colour else stretch), found)


class Treatment(NamedTuple):
    conditioning: frozenset[str]  # what may be applied
    removes_scatter: bool  # the ambient noise bounds nothing
    spares_trails: bool  # a loud stretch that goes on into its neighbours is not erratic
    source: NoiseSource


def _noise_in_level_traces(
    data: np.ndarray,
    holes: np.ndarray | None,
    ambient: Ambient,
    coupling: np.ndarray,
    controls: Controls,
    treatment: Treatment,
) -> tuple[Removal, Ambient]:
    """`data` carries the gains `coupling` and the result does not. The ambient noise is raised to any colour found."""
    ambient_power, arrivals = ambient.power * coupling**2, None
    if controls.erratic and treatment.spares_trails:
        arrivals = arrivals_in(data, ambient_power, controls.outlier_block(data.shape[-1]), controls.stretch)
    decay = Scaling(np.broadcast_to(np.float32(1), data.shape))
    if "balance" in treatment.conditioning:
        live = np.ones(data.shape[:-1], bool) if holes is None else holes.any(axis=-1)
        decay = balance.find_decay(data, float(np.median(ambient_power[live])), controls.stretch)
    unit = np.float32(1) / max(abs(decay.apply(data)).max(), TINY)
    data, level_gain = data * unit, coupling * unit
    found = find_colour(data, holes, controls, treatment.source.scaled(float(np.median(level_gain))), is_raw=True)

    gain = Scaling(level_gain * decay.factors)
    bounds = Bounds(None if treatment.removes_scatter else ambient.ceiling, gain.factors, decay.factors, arrivals)
    removal = cascade_noise(decay.apply(data), holes, controls, found, bounds)
    removal.noise = gain.undo(removal.noise)
    if decay.factors.min() < 0.5:
        removal.findings.add("balance")
    if found.colour:
        ambient = ambient.at_least(found.colour, controls.noise_frame(data.shape), level_gain)
    return removal, ambient


def gather_noise(panel: np.ndarray, controls_at: Callable[[float], Controls], treatment: Treatment) -> Removal:
    conditioning, holes = treatment.conditioning, _known(panel)
    known = np.ones_like(panel) if holes is None else holes
    bias = balance.bias_of(panel, known) if "bias" in conditioning else np.zeros((), np.float32)
    data = (panel - bias) * known
    stretch = stretch_of(evened(data, max(data.shape[-1] // 20, 1)))
    controls = controls_at(stretch)

    growth = None
    if "balance" in conditioning:
        growth = balance.find_noise_growth(data, holes, controls.noise_frame(data.shape))
    if growth:
        data = growth.apply(data)
        treatment = treatment._replace(source=treatment.source.scaled(float(np.median(growth.factors))))
    ambient = Ambient.measure(data, known, stretch)
    statics = find_statics(data, stretch) if "statics" in conditioning else None
    data = statics.apply(data) * known if statics else data
    coupling = balance.find_coupling(data, known, stretch) if "balance" in conditioning else None
    gains = coupling.factors if coupling else np.ones((*data.shape[:-1], 1), np.float32)

    removal, allowed = _noise_in_level_traces(data * gains, holes, ambient, gains, controls, treatment)
    noise, live = removal.noise, known.any(axis=-1)
    measured = statics.undo(noise * known) if statics else noise * known
    if not treatment.removes_scatter:
        measured = allowed.within(measured, known, removal.erratic, controls.strength)
    noise[live] = measured[live]

    applied = {
        "bias": np.mean(bias**2 > ambient.power) > 0.1,
        "statics": statics is not None,
        "balance": bool(growth or coupling),
    }
    findings = removal.findings | {name for name, was_applied in applied.items() if was_applied}
    return replace(
        removal, noise=growth.undo(noise) if growth else noise, allowances=GATHER_ALLOWANCES, findings=findings
    )
