"""The noise in a gather or a raw record: condition it, filter it, and hold the result to its ambient noise."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisdenoise.methods.adaptive.controls import Controls
from seisdenoise.methods.adaptive.limits import GATHER_ALLOWANCES
from seisdenoise.methods.adaptive.noise_model.ambient import Ambient
from seisdenoise.methods.adaptive.noise_model.arrival_trails import arrivals_in
from seisdenoise.methods.adaptive.noise_model.spectrum_source import NoiseSource, find_colour
from seisdenoise.methods.adaptive.removal import Removal, cascade_noise, known_samples
from seisdenoise.methods.adaptive.shrinkage.cascade import Bounds
from seisdenoise.methods.conditioner import Conditioner, Gather, raw_stretch
from seisdenoise.numerics.smoothing import TINY


class Treatment(NamedTuple):
    conditioner: Conditioner
    removes_scatter: bool  # the ambient noise bounds nothing
    spares_trails: bool  # a strong stretch that goes on into its neighbours is not erratic
    source: NoiseSource


def _noise_in_level_traces(
    gather: Gather, ambient: Ambient, coupling: np.ndarray, controls: Controls, treatment: Treatment
) -> tuple[Removal, Ambient]:
    """The gather carries the gains `coupling` and the result does not.

    Also returns the ambient noise, raised to any correlated noise that was found.
    """
    data, holes, ambient_power, arrivals = gather.data, gather.holes, ambient.power * coupling**2, None
    if controls.erratic and treatment.spares_trails:
        arrivals = arrivals_in(data, ambient_power, controls.outlier_block(data.shape[-1]), controls.stretch)
    decay = treatment.conditioner.decay(gather, float(np.median(ambient_power[gather.known.any(axis=-1)])))
    in_time = decay.factors if decay else np.broadcast_to(np.float32(1), data.shape)
    unit = np.float32(1) / max(abs(data * in_time).max(), TINY)
    data, level_gain = data * unit, coupling * unit
    found = find_colour(data, holes, controls, treatment.source.scaled(float(np.median(level_gain))), is_raw=True)

    gain = level_gain * in_time
    bounds = Bounds(None if treatment.removes_scatter else ambient.ceiling, gain, in_time, arrivals)
    removal = cascade_noise(data * in_time, holes, controls, found, bounds)
    removal.noise = removal.noise / gain
    if in_time.min() < 0.5:
        removal.findings.add("balance")
    if found.colour:
        ambient = ambient.at_least(found.colour, controls.noise_frame(data.shape), level_gain)
    return removal, ambient


def gather_noise(panel: np.ndarray, controls_at: Callable[[float], Controls], treatment: Treatment) -> Removal:
    """Bias and the growth of the noise go first, since the ambient noise is measured without them."""
    ask, holes = treatment.conditioner, known_samples(panel)
    known = np.ones_like(panel) if holes is None else holes
    bias = ask.bias(Gather(panel, known))
    data = bias.apply(panel) if bias else panel * known
    stretch = raw_stretch(data)
    controls = controls_at(stretch)

    if growth := ask.noise_growth(Gather(data, known, stretch), controls.noise_frame(data.shape)):
        data = growth.apply(data)
        treatment = treatment._replace(source=treatment.source.scaled(float(np.median(growth.factors))))
    ambient = Ambient.measure(data, known, stretch)
    if statics := ask.statics(Gather(data, known, stretch)):
        data = statics.apply(data) * known
    coupling = ask.coupling(Gather(data, known, stretch))
    gains = coupling.factors if coupling else np.ones((*data.shape[:-1], 1), np.float32)

    level = Gather(data * gains, known, stretch)
    removal, allowed = _noise_in_level_traces(level, ambient, gains, controls, treatment)
    noise, live = removal.noise, known.any(axis=-1)
    measured = statics.undo(noise * known) if statics else noise * known
    if not treatment.removes_scatter:
        measured = allowed.within(measured, known, removal.erratic, controls.strength)
    noise[live] = measured[live]

    applied = {
        "bias": bias and np.mean(bias.levels**2 > ambient.power) > 0.1,
        "statics": statics is not None,
        "balance": bool(growth or coupling),
    }
    findings = removal.findings | {name for name, was_applied in applied.items() if was_applied}
    return replace(
        removal, noise=growth.undo(noise) if growth else noise, allowances=GATHER_ALLOWANCES, findings=findings
    )
