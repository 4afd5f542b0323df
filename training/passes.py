"""Train the passes' gain networks on the simulator: python -m training.passes [line] [record] [cube].

They work with the noise that the noise networks find, so train those first.
Each pass is trained on the output of the one before.
"""

import itertools
import json
import sys
from dataclasses import dataclass, replace

import numpy as np

from seisdenoise.methods.adaptive.controls import Controls
from seisdenoise.methods.adaptive.noise_model.fk_spectrum import NoiseSpectrum
from seisdenoise.methods.adaptive.noise_model.networks import Prior
from seisdenoise.methods.adaptive.noise_model.spectrum import Stated
from seisdenoise.methods.adaptive.removal import judged_noise
from seisdenoise.methods.adaptive.shrinkage.cascade import NETWORKS, Cascade, Noise, Pass
from seisdenoise.methods.adaptive.shrinkage.network import (
    FEATURES,
    Network,
    candidates_of,
    features_of,
)
from seisdenoise.methods.adaptive.shrinkage.one_pass import each_window
from seisdenoise.methods.conditioner import Gather, raw_stretch
from seisdenoise.native.choice import using_kernels
from seisdenoise.numerics.tiling import outer_product
from seisdenoise.synth.signals import Rng
from training.simulator import gathers, sections
from training.simulator.canvas import Canvas
from training.simulator.draws import Draws
from training.simulator.erratic_noise import erratic_noise
from training.simulator.examples import FAMILIES, STACKS, Example, Family, example
from training.simulator.steady_noise import independent_noise

# (traces, samples) of each pass's windows. The passes for raw records are blended with the others, in their windows.
LINE_WINDOWS = [(48, 56), (22, 16), (96, 24), (14, 24), (56, 64)]
WINDOWS = {"line": LINE_WINDOWS, "record": LINE_WINDOWS, "cube": [(16, 40), (8, 16), (26, 20), (12, 32)]}
RECORDS = {"line": 450, "record": 450, "cube": 130}
STACK_FAMILIES: dict[Family, float] = {sections.stack: 7.5, sections.crossing_events: 2, gathers.flat_gather: 0.5}
RAW_FAMILIES = {family: odds / 5 if family in STACKS else odds for family, odds in FAMILIES.items()}
# The noise networks err more on field data than on the simulator's. So the passes also meet noise that those have
# not seen, by whether the record is a stack, and spectra that are wrong.
UNJUDGED_ODDS, MISJUDGED_ODDS = {True: 0.7, False: 0.15}, 0.3
# Cleaner stacks than this, in signal over noise, would teach only to leave the data alone.
CLEANEST = 100
WIDTHS = (28, 16)
COEFFICIENTS = 1_200_000
WINDOWS_DRAWN = 8
ROUNDS, STEPS, BATCH = 4, 5000, 2048
# Rounds converge for any factor under 2, and sooner near it.
OVERSHOOT = 1.6
# An error this far under the noise power is as good as none.
NEGLIGIBLE_ERROR = 0.01


def _with_unjudged_noise(truth: Example, canvas: Canvas) -> Example:
    """Noise that the noise networks have not seen, as they will miss some on field data."""
    draw = canvas.draw
    kind = draw.one_of({"erratic": 1, "patches": 1, "ends": 1})
    if kind == "erratic":
        extra = draw.scale(0.1, 1.2) * erratic_noise(canvas)
    else:
        lengths = (*(draw.scale(2, 200) for _ in canvas.shape), canvas.period * draw.scale(1, 8))
        field = draw.field(truth.data.shape, lengths)
        patches = draw.scale(1, 5) * np.maximum(field - np.quantile(field, draw.between(0.85, 0.97)), 0)
        if kind == "ends":
            to_end = np.minimum(canvas.times, canvas.times[::-1])
            patches = draw.scale(0.7, 3) * np.exp(-np.minimum(to_end / canvas.period / draw.scale(0.5, 3), 30))
        extra = patches * independent_noise(replace(canvas, period=canvas.period * draw.scale(1, 8)))
    return truth._replace(data=(truth.data + extra * np.sqrt(truth.level) * truth.known).astype(np.float32))


def _misjudged(noise: Noise, draw: Draws) -> Noise:
    """With its power wrong in places, most of all at the gentle dips where signal is mistaken for it."""

    def wrong(powers: np.ndarray) -> np.ndarray:
        _, wavenumbers, bins = powers.shape
        is_gentle = np.exp(-(((np.arange(wavenumbers) - wavenumbers // 2) / draw.scale(1.5, 8)) ** 2))[:, None]
        logs = (0.2 + is_gentle) * (0.2 + draw.fields(len(powers), (wavenumbers, bins), (12, bins / 2)))
        return np.asarray(powers * np.exp(draw.between(0.3, 1.2) * logs), np.float32)

    by_axis = {axis: own._replace(powers=wrong(own.powers)) for axis, own in noise.spectrum.by_axis.items()}
    return noise._replace(spectrum=NoiseSpectrum(by_axis))


def _truth(kind: str, draw: Draws) -> Example:
    while True:
        shape = (draw.count(10, 36), draw.count(24, 44)) if kind == "cube" else (draw.count(32, 160),)
        samples = draw.count(90, 260) if kind == "cube" else draw.count(150, 450)
        truth = example(draw, shape, samples, family=draw.one_of(RAW_FAMILIES if kind == "record" else STACK_FAMILIES))
        if kind == "record" or (
            truth.prior is not Prior.GATHER and np.mean(truth.signal**2 * truth.weights) < CLEANEST
        ):
            return truth


@dataclass
class Record:
    truth: Example
    cascade: Cascade

    @classmethod
    def random(cls, kind: str, draw: Draws) -> "Record":
        truth = _truth(kind, draw)
        *shape, samples = truth.data.shape
        gather = Gather(truth.data, truth.known, raw_stretch(truth.data))
        noise, stretch, _ = judged_noise(gather, truth.prior, Stated())
        if draw.chance(UNJUDGED_ODDS[truth.family in STACKS]):
            truth = _with_unjudged_noise(truth, Canvas(draw, tuple(shape), samples, 8 * stretch))
        noise = _misjudged(noise, draw) if draw.chance(MISJUDGED_ODDS) else noise
        known, controls = None if truth.known.all() else truth.known, Controls(stretch, (1.0,) * len(shape))
        return cls(truth, Cascade(truth.data, known, noise, 0, controls))

    def error_of(self, estimate: np.ndarray) -> float:
        """Against the noise."""
        return float(np.mean((estimate - self.truth.signal) ** 2 * self.truth.weights)) + NEGLIGIBLE_ERROR


class Sample:
    """Some coefficients of one record, drawn more often where there may be signal."""

    def __init__(self, record: Record, step: Pass, count: int, rng: Rng) -> None:
        cascade = record.cascade
        self._record, self._frame = record, cascade.frame_of(step)
        energies = outer_product([axis.energies for axis in self._frame.space]).ravel()
        draws = rng.multinomial(WINDOWS_DRAWN, energies / energies.sum())
        # The loss is relative to the local noise.
        counts = record.truth.weights > 0
        tolerance = self._frame.presence(np.sqrt(counts / (record.truth.weights + ~counts), dtype=np.float32))
        say = self._frame.presence(counts.astype(np.float32)) ** 2 / (tolerance + 1e-24)
        self._chosen, features, candidates, weights = [], [], [], []
        windows = each_window(self._frame, cascade.trusted(), cascade.pilot, cascade.levels_on(self._frame))
        for (window, cells), times in zip(windows, draws, strict=True):
            if not times:
                continue
            columns = features_of(cells, self._frame.shape)
            interest = 0.05 + columns[1] + columns[8] + columns[10]
            at_stake = interest * say[window.index] / (cells.precision * (1 + columns[9] * 3))
            odds = at_stake.ravel().astype(float) + 1e-30
            picks = rng.choice(odds.size, times * count // WINDOWS_DRAWN, p=odds / odds.sum())
            chosen = np.unravel_index(picks, cells.data.shape)
            self._chosen.append((window, chosen))
            features.append(np.stack([column[chosen] for column in columns], axis=1))
            mix = candidates_of(
                cells.data[chosen], cells.pilot[chosen], np.broadcast_to(cells.precision, cells.data.shape)[chosen]
            )
            candidates.append(np.stack(mix, axis=1))
            weights.append(odds.mean() / odds[picks] * say[window.index][chosen[2]])
        self.features = np.concatenate(features)
        self._scale = np.sqrt(np.concatenate(weights)).astype(np.float32)
        self._candidates = np.concatenate(candidates) * self._scale[:, None]

    def coefficients_of(self, volume: np.ndarray) -> np.ndarray:
        spectra = self._frame.time.forward(volume)
        return np.concatenate([window.forward(spectra)[chosen] for window, chosen in self._chosen]) * self._scale

    def lesson(self, step: Pass | None) -> tuple[np.ndarray, np.ndarray]:
        """The candidates, and the noise that the network should make of them.

        At first that is the true noise. Overlapping windows then average some errors away, so later rounds ask for the
        network's own answer, corrected by the error that is left after they are added. Both are divided by the
        record's error, so that the loss counts decibels.
        """
        cascade, truth = self._record.cascade, self._record.truth
        estimate = cascade.trusted() if step is None else cascade.estimate(step)
        left, size = (
            self.coefficients_of((estimate - truth.signal) * (truth.weights > 0)),
            self._record.error_of(estimate) ** 0.5,
        )
        target = (
            left if step is None else (step.network(self.features) * self._candidates).sum(axis=1) + OVERSHOOT * left
        )
        return self._candidates / np.float32(size), target / np.float32(size)


def initial_layers(rng: Rng) -> list[np.ndarray]:
    sizes = (FEATURES, *WIDTHS, 2)
    layers = [np.vstack([rng.normal(0, (2 / a) ** 0.5, (a, b)), np.zeros(b)]) for a, b in itertools.pairwise(sizes)]
    layers[0][:-1] *= 3
    layers[0][-1] = -0.2 * layers[0][:-1].sum(axis=0)
    layers[-1] *= 0.1
    layers[-1][-1] = 0, 1
    return [layer.astype(np.float32) for layer in layers]


def fit(
    layers: list[np.ndarray], features: np.ndarray, candidates: np.ndarray, target: np.ndarray, rate: float, rng: Rng
) -> None:
    """Adam on |gains . candidates - target|^2."""
    order = rng.permutation(len(features))
    features, candidates, target = features[order], candidates[order], target[order]
    most_miss = np.quantile(abs(target), 0.995)
    means, squares = [np.zeros_like(x) for x in layers], [np.zeros_like(x) for x in layers]
    for step in range(1, STEPS + 1):
        start = rng.integers(len(features) - BATCH)
        batch = slice(start, start + BATCH)
        values = [features[batch]]
        for layer in layers:
            values.append(values[-1] @ layer[:-1] + layer[-1])
            values[-1] = values[-1] if layer is layers[-1] else np.maximum(values[-1], 0)
        miss = (values.pop() * candidates[batch]).sum(axis=1) - target[batch]
        # A record whose noise is misjudged must not outweigh the others.
        miss *= np.minimum(most_miss / (abs(miss) + 1e-20), 1)
        slope = (candidates[batch].conj() * miss[:, None]).real.copy()
        for layer, inputs, mean, square in reversed(list(zip(layers, values, means, squares, strict=True))):
            gradient = np.vstack([inputs.T @ slope, slope.sum(axis=0)])
            slope = slope @ layer[:-1].T * (inputs > 0)
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            pace = rate * min(step / 100, 1) * (1 - step / STEPS)
            layer -= pace * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-8)


def train(kind: str, rng: Rng) -> list[Pass]:
    records = [Record.random(kind, Draws(2024, number)) for number in range(RECORDS[kind])]
    passes: list[Pass] = []
    for index, window in enumerate(WINDOWS[kind]):
        # The first pass has no estimate to go by. From the third on, each starts from the one before.
        is_warm = index > 1
        layers = [x.copy() for x in passes[-1].network.layers] if is_warm else initial_layers(rng)
        step = Pass(*window, Network(tuple(layers)))
        samples = [Sample(record, step, COEFFICIENTS // len(records), rng) for record in records]
        features = np.concatenate([sample.features for sample in samples])
        for turn in range(is_warm, ROUNDS):
            lessons = [sample.lesson(step if turn else None) for sample in samples]
            candidates, target = map(np.concatenate, zip(*lessons, strict=True))
            fit(layers, features, candidates, target, 0.015 / (1 + 1.5 * turn), rng)
            step = Pass(*window, Network(tuple(layer.round(4) for layer in layers)))
        errors = []
        for record in records:
            record.cascade.pilot = record.cascade.estimate(step)
            errors.append(10 * np.log10(record.error_of(record.cascade.pilot)))
        passes.append(step)
        print(
            f"{kind} pass {index + 1}, {window[0]} traces by {window[1]} samples: error {np.mean(errors):.2f} dB",
            flush=True,
        )
    return passes


@using_kernels()
def main() -> None:
    for kind in sys.argv[1:] or WINDOWS:
        entries = [
            {
                "traces": step.traces,
                "samples": step.samples,
                "layers": [x.astype(float).round(4).tolist() for x in step.network.layers],
            }
            for step in train(kind, np.random.default_rng(2024))
        ]
        stored = json.loads(NETWORKS.read_text()) if NETWORKS.exists() else {"version": 2}
        NETWORKS.write_text(
            json.dumps(stored | {kind: entries}, separators=(",", ":")).replace('{"traces', '\n{"traces') + "\n"
        )


if __name__ == "__main__":
    main()
