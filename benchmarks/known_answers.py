"""Seeded combinations of data, method and setting, good and ruinous, whose true loss of signal is known."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from benchmarks import field
from seisdenoise.synth import coherent_noise, noise, signals
from seisdenoise.synth.signals import Rng

Step = dict[str, Any]
RANDOM_NOISE_STEPS: list[Step] = [
    *[{"method": "adaptive"}] * 4,
    *({"method": "adaptive", "strength": strength} for strength in (0.6, 2, 10)),
    {"method": "adaptive", "scatter": True},
    {"method": "adaptive", "geometry": {"data_kind": "stack"}},
    *({"method": "ssa", "rank": rank} for rank in (1, 3, 6)),
    {"method": "ssa", "rank": 1, "damping": 1, "tile": {"traces": 60}},
    {"method": "ssa", "rank": 6, "band": [0, 30], "outside_band": "zero"},
    *({"method": method} for method in ("auto-rank", "robust-ssa", "fh-ssa", "fx-decon", "svr-wiener")),
]
FORCED_STEPS: list[Step] = [
    *({"method": "linear-noise", "vmax": vmax, "noise_fmax": hz} for vmax, hz in ((1200, 25), (2500, 60), (6000, 100))),
    {"method": "swell", "noise_fmax": 30, "excess": 3},
    *({"method": "stripes", "patterns": count} for count in (1, 3)),
    {"method": "hum", "tones": list(range(14, 46, 2))},
]


class Case(NamedTuple):
    name: str
    clean: np.ndarray
    noisy: np.ndarray
    random_noise: np.ndarray  # the part of the noise under which weak signal may be dimmed
    offsets: np.ndarray | None
    step: Step


class Signal(NamedTuple):
    traces: np.ndarray
    offsets: np.ndarray | None = None


def _split_spread(rng: Rng) -> np.ndarray:
    return rng.uniform(6, 25) * (np.arange(96) - rng.integers(0, 50) + 0.5)


def _field_stack(rng: Rng) -> Signal:
    """Without the public data, a synthetic stands in."""
    if not (folder := os.environ.get("SEISDENOISE_DATA")):
        return Signal(signals.layered((120,), 300, rng, relief=0.3))
    section = field.read(Path(folder), list(field.SECTIONS.values())[rng.integers(3)])
    trace, sample = rng.integers(80), rng.integers(200)
    return Signal(section[trace : trace + 120, sample : sample + 300] / section.std())


def _reflections(offsets: np.ndarray, rng: Rng) -> Signal:
    return Signal(signals.reflections(offsets, 400, rng, rng.uniform(20, 35)), offsets)


def _raw_shot(rng: Rng) -> Signal:
    offsets = _split_spread(rng)
    traces = signals.raw_shot(offsets, 400, rng)
    return Signal(traces / np.quantile(traces.std(axis=1), 0.25), offsets)


SIGNALS: dict[str, Callable[[Rng], Signal]] = {
    "stack": lambda rng: Signal(signals.layered((120,), 300, rng, rng.uniform(18, 40), rng.uniform(0.2, 2))),
    "field stack": _field_stack,
    "cube": lambda rng: Signal(signals.layered((40, 32), 100, rng, relief=rng.uniform(0.3, 2))),
    "crossing events": lambda rng: Signal(signals.crossing((100,), 300, rng, steepness=rng.uniform(1, 4))),
    "shot": lambda rng: _reflections(_split_spread(rng), rng),
    "irregular CMP": lambda rng: _reflections(np.sort(rng.uniform(50, 2000, 40)), rng),
    "raw shot": _raw_shot,
    "passive event": lambda rng: Signal(
        signals.passive_event(40, 800, rng, rng.uniform(6, 30), rng.uniform(0.05, 0.5))
    ),
}
# With the signals that it is added to, and the method for it.
COHERENT_NOISE: dict[str, tuple[tuple[str, ...], Callable[[Signal, Rng], np.ndarray]]] = {
    "linear-noise": (
        ("shot",),
        lambda own, rng: coherent_noise.ground_roll(np.asarray(own.offsets), own.traces.shape[-1], rng),
    ),
    "swell": (("shot",), lambda own, rng: coherent_noise.swell(own.traces.shape[:-1], own.traces.shape[-1], rng)),
    "hum": (("shot", "stack"), lambda own, rng: coherent_noise.hum(own.traces.shape[:-1], own.traces.shape[-1], rng)),
    "stripes": (
        ("shot", "crossing events", "stack"),
        lambda own, rng: coherent_noise.stripes(own.traces.shape[:-1], own.traces.shape[-1], rng),
    ),
    "footprint": (("cube",), lambda own, rng: coherent_noise.footprint(own.traces, rng)),
}


def _pick(choices: Any, rng: Rng) -> Any:
    return list(choices)[rng.integers(len(choices))]


def case(seed: int) -> Case:
    """Half have random noise and a method for it; a quarter coherent noise; a quarter a step that is forced on them."""
    rng, family = np.random.default_rng([seed, 22]), seed % 4
    method = _pick(COHERENT_NOISE, rng)
    kind = _pick(COHERENT_NOISE[method][0] if family == 2 else SIGNALS, rng)
    signal = SIGNALS[kind](rng)
    level, clean = rng.uniform(-3, 15) if family < 2 else rng.uniform(5, 25), signal.traces
    random = noise.random_noise(np.ones_like(clean), level, rng)
    added, described = np.zeros_like(clean), f"{kind} at {level:.0f} dB"
    if family < 2:
        step, other = _pick(RANDOM_NOISE_STEPS, rng), rng.random()
        if other < 0.2 and kind not in ("raw shot", "passive event"):
            added, described = noise.erratic_noise(clean, rng), f"{described} with bursts"
        elif other < 0.4:
            correlated = _pick(noise.CORRELATED_KINDS, rng)
            random = random.std() * (noise.correlated_noise(clean.shape, correlated, rng) + 0.2 * random / random.std())
            described = f"{described} in {correlated} noise"
    elif family == 2:
        step, added = {"method": method}, COHERENT_NOISE[method][1](signal, rng)
        if method != "footprint":
            added = noise.scaled_to(added, clean, rng.uniform(-14, 0))
        described = f"{described} with its noise"
    elif kind == "cube":
        step = {"method": "footprint", "periods": _pick(([4, 6], [8, 16], [20, 16]), rng)}
    else:
        # A raw shot's own surface waves are linear noise, so their loss would be no known answer.
        takes_velocities = signal.offsets is not None and kind != "raw shot"
        step = _pick([own for own in FORCED_STEPS if takes_velocities or "vmax" not in own], rng)
    return Case(described, clean, clean + random + added, random, signal.offsets, step)


def cases(count: int, first_seed: int = 0) -> Iterator[Case]:
    return map(case, range(first_seed, first_seed + count))


def true_loss_and_gain(own: Case, output: np.ndarray) -> tuple[float, float]:
    """The part of the signal's amplitude that is lost, and the gain in dB.

    Both are weighed against the local level of signal and random noise, so that weak arrivals count like strong ones.
    """
    power = ndimage.gaussian_filter(own.clean**2 + own.random_noise**2, [1] * (output.ndim - 1) + [10])
    clean, noisy, result = (x / np.sqrt(power) for x in (own.clean, own.noisy, output))
    return 1 - float(np.vdot(clean, result) / np.vdot(clean, clean)), noise.q_db(clean, result) - noise.q_db(
        clean, noisy
    )
