"""Train the gain networks of `adaptive` on random synthetics: python -m training.adaptive_networks [KIND ...].

The kinds are the keys of WINDOWS. Passes are trained one after another, each on the output of those before it.
The networks for coloured noise start from those for white noise. No field data is used.
"""

import itertools
import json
import math
import sys
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from seisdenoise.methods.adaptive.controls import Controls
from seisdenoise.methods.adaptive.noise_model.fk_spectrum import SampledColour
from seisdenoise.methods.adaptive.noise_model.wavelet_in_noise import stretch_above
from seisdenoise.methods.adaptive.shrinkage.cascade import CAUTION, NETWORKS, RENEWALS, Cascade, Pass, trained_passes
from seisdenoise.methods.adaptive.shrinkage.network import (
    COLOUR_FEATURES,
    FEATURES,
    Network,
    candidates_of,
    features_of,
)
from seisdenoise.methods.adaptive.shrinkage.one_pass import each_window
from seisdenoise.native.choice import using_kernels
from seisdenoise.numerics.tiling import outer_product
from seisdenoise.numerics.wavelet_scale import stretch_of
from seisdenoise.synth import noise, signals
from seisdenoise.synth.signals import Rng

# (traces, samples) of each pass's windows.
WINDOWS = {
    "line": [(32, 32), (16, 16), (64, 24), (10, 16), (28, 40)],
    "cube": [(16, 32), (8, 16), (26, 20), (12, 24)],
    # Longer windows part hum and swell from the signal's band, and wider ones part flat noise from gentle dips.
    "line-coloured": [(48, 56), (22, 16), (96, 24), (14, 24), (60, 72)],
    "cube-coloured": [(16, 40), (8, 16), (26, 20), (12, 32)],
}
RECORDS = {"line": 600, "cube": 200, "line-coloured": 600, "cube-coloured": 130}
# Nearly flat strata are the hardest to part from coloured noise, so those networks see more of them.
LEAST_RELIEF = {"line-coloured": 0.02}
WIDTHS, COLOURED_WIDTHS = (24, 12), (32, 16)
COEFFICIENTS = 1_200_000
WINDOWS_DRAWN = 8
ROUNDS, STEPS, BATCH = 5, 4000, 2048
# Rounds converge for any factor under 2, and sooner near it.
OVERSHOOT = 1.6


def random_signal(shape: tuple[int, ...], samples: int, hz: float, rng: Rng, least_relief: float) -> np.ndarray:
    kind, uniform = rng.random(), rng.uniform
    events = signals.crossing(shape, samples, rng, hz, uniform(0.3, 2), int(rng.integers(2, 9)))
    if kind > 0.85:
        return signals.shot(shape, samples, rng, hz, uniform(4, 20), int(rng.integers(3, 20)))
    if kind > 0.65:
        return events
    record = signals.layered(shape, samples, rng, hz, np.exp(uniform(np.log(least_relief), 0.7)), int(rng.integers(3)))
    record += uniform(0.1, 0.7) * events * (kind > 0.45)
    record *= np.exp(uniform(0, 0.6) * signals.smooth_field(record.shape, (*[60] * len(shape), 25), rng))
    # Real strata are rough: some of their energy is coherent over only a few traces.
    for (shortest, longest), levels in (((0.5, 3), (6, 28)), ((3, 12), (3, 22))):
        texture = signals.smooth_field(record.shape, (*uniform(shortest, longest, len(shape)), 0.3), rng)
        wavelet = signals.ricker(signals.INTERVAL_S * np.arange(-20, 21), hz * uniform(0.7, 1.3))
        record += noise.scaled_to(ndimage.convolve1d(texture, wavelet), record, uniform(*levels))
    return record


def random_correlated_noise(shape: tuple[int, ...], rng: Rng) -> np.ndarray:
    """A few kinds at once, over noise that each channel has to itself, and uneven between the channels."""
    kinds = rng.choice(noise.CORRELATED_KINDS, rng.integers(1, 4), replace=False, p=[0.3, 0.25, 0.15, 0.1, 0.1, 0.1])
    shared = np.sum([10 ** rng.uniform(-0.5, 0) * noise.correlated_noise(shape, kind, rng) for kind in kinds], axis=0)
    own = noise.random_noise(shared, rng.uniform(-3, 25), rng, None if rng.random() < 0.5 else (3, 90))
    own *= np.exp(rng.choice([0, 0.3, 0.7]) * rng.normal(size=(*shape[:-1], 1)))
    return (shared + own) * np.exp(
        rng.choice([0, 0, 0.25]) * signals.smooth_field((*shape[:-1], 1), (*[25] * (len(shape) - 1), 1), rng)
    )


def passing_noise(steady: np.ndarray, rng: Rng) -> np.ndarray:
    """Patches over several traces, of which the quiet zone gives no warning."""
    field = signals.smooth_field(steady.shape, (*[rng.uniform(2, 10)] * (steady.ndim - 1), rng.uniform(20, 80)), rng)
    envelope = rng.uniform(2, 8) * np.maximum(field - np.quantile(field, rng.uniform(0.85, 0.97)), 0)
    return np.asarray(envelope * noise.random_noise(steady, 0, rng, (rng.uniform(2, 30), rng.uniform(40, 120))))


@dataclass
class Record:
    clean: np.ndarray
    cascade: Cascade

    @classmethod
    def random(cls, kind: str, rng: Rng) -> "Record":
        is_line, lead_in = kind.startswith("line"), None
        shape = tuple(int(rng.integers(*span)) for span in ([(40, 200)] if is_line else [(10, 36), (24, 44)]))
        hz = np.exp(rng.uniform(np.log(14), np.log(48)))
        clean = random_signal(
            shape,
            int(rng.integers(150, 450) if is_line else rng.integers(90, 280)),
            hz,
            rng,
            LEAST_RELIEF.get(kind, math.exp(-2)),
        )
        clean = (clean / clean.std()).astype(np.float32)
        band = None if rng.random() < 0.3 else (rng.uniform(2, 12), rng.uniform(1.7, 4) * hz)
        added = noise.random_noise(clean, rng.uniform(-7, 12) + 12 * (rng.random() < 0.12), rng, band)
        added *= np.exp(rng.choice([0, 0, 0.4]) * signals.smooth_field(clean.shape, (*[60] * len(shape), 120), rng))
        if kind.endswith("coloured"):
            lead = int(rng.integers(50, 260))
            both = random_correlated_noise((*shape, lead + clean.shape[-1]), rng)
            both *= added.std() / both.std()
            lead_in, added = both[..., :lead].astype(np.float32), both[..., lead:]
            if rng.random() < 0.4:
                clean, added = np.concatenate([0 * lead_in, clean], axis=-1), both
            if rng.random() < 0.35:
                added = added + passing_noise(added, rng)
        if rng.random() < 0.3:
            added += noise.erratic_noise(clean, rng, rng.uniform(0.02, 0.1))
        known = None
        if rng.random() < 0.18:
            known = ((rng.random(shape) > rng.uniform(0.05, 0.35))[..., None] * np.ones(clean.shape)).astype(np.float32)
        # The networks learn at the estimated noise level itself, give or take, so that they forgive an error in it.
        strength = np.exp(rng.normal(0, 0.12)) / CAUTION[len(shape)]
        data = ((clean + added) * (1 if known is None else known)).astype(np.float32)
        colour = None
        if lead_in is not None:
            present = np.ones_like(lead_in) if known is None else np.ones_like(lead_in) * known[..., :1]
            colour = SampledColour(lead_in, present, erratic=True)
        controls = Controls(stretch_above(data, colour) if colour else stretch_of(data), (1.0,) * len(shape), strength)
        return cls(clean, Cascade(data, known, controls, colour=colour))


class Sample:
    """Some coefficients of one record, drawn more often where there may be signal."""

    def __init__(self, record: Record, step: Pass, count: int, rng: Rng) -> None:
        cascade = record.cascade
        self._record, self._frame = record, cascade.frame_of(step)
        energies = outer_product([axis.energies for axis in self._frame.space]).ravel()
        draws = rng.multinomial(WINDOWS_DRAWN, energies / energies.sum())
        # The loss is relative to the record's present error, so that it counts decibels.
        guess = cascade.trusted() if cascade.pilot is None else cascade.pilot
        error = np.mean((guess - record.clean) ** 2) / (10 if cascade.pilot is None else 1)
        self._chosen, features, candidates, weights = [], [], [], []
        windows = each_window(self._frame, cascade.trusted(), cascade.pilot, cascade.levels_on(self._frame))
        for (window, cells), times in zip(windows, draws, strict=True):
            if not times:
                continue
            columns = features_of(cells, self._frame.shape)
            interest = 0.05 + columns[1] + columns[8] + columns[10]
            odds = (interest / (cells.precision * (1 + columns[9] * 3))).ravel().astype(float)
            picks = rng.choice(odds.size, times * count // WINDOWS_DRAWN, p=odds / odds.sum())
            chosen = np.unravel_index(picks, cells.data.shape)
            self._chosen.append((window, chosen))
            features.append(np.stack([column[chosen] for column in columns], axis=1))
            mix = candidates_of(
                cells.data[chosen], cells.pilot[chosen], np.broadcast_to(cells.precision, cells.data.shape)[chosen]
            )
            candidates.append(np.stack(mix, axis=1))
            weights.append(odds.mean() / odds[picks] / error)
        self.features = np.concatenate(features)
        self._scale = np.sqrt(np.concatenate(weights)).astype(np.float32)
        self.candidates = np.concatenate(candidates) * self._scale[:, None]

    def coefficients_of(self, volume: np.ndarray) -> np.ndarray:
        spectra = self._frame.time.forward(volume)
        return np.concatenate([window.forward(spectra)[chosen] for window, chosen in self._chosen]) * self._scale

    def target(self, step: Pass | None) -> np.ndarray:
        """The noise that the network should find.

        At first that is the true noise. Overlapping windows then average some errors away, so later
        rounds ask for the network's own answer, corrected by the error that is left after they are added.
        """
        cascade, clean = self._record.cascade, self._record.clean
        if step is None:
            return self.coefficients_of(cascade.trusted() - clean)
        found = (step.network(self.features) * self.candidates).sum(axis=1)
        return found + OVERSHOOT * self.coefficients_of(cascade.estimate(step) - clean)


def initial_layers(rng: Rng) -> list[np.ndarray]:
    sizes = (FEATURES, *WIDTHS, 2)
    layers = [np.vstack([rng.normal(0, (2 / a) ** 0.5, (a, b)), np.zeros(b)]) for a, b in itertools.pairwise(sizes)]
    layers[0][:-1] *= 3
    layers[0][-1] = -0.2 * layers[0][:-1].sum(axis=0)
    layers[-1] *= 0.1
    layers[-1][-1] = 0, 1
    return [layer.astype(np.float32) for layer in layers]


def widened(white: tuple[np.ndarray, ...], rng: Rng) -> list[np.ndarray]:
    """A network for coloured noise that starts by doing nearly what this one does."""
    sizes = (FEATURES + COLOUR_FEATURES, *COLOURED_WIDTHS, 2)
    layers = [np.zeros((a + 1, b), np.float32) for a, b in itertools.pairwise(sizes)]
    for layer, old in zip(layers, white, strict=True):
        inputs, outputs = len(old) - 1, old.shape[1]
        layer[:-1, outputs:] = rng.normal(0, 0.4, layer[:-1, outputs:].shape)
        layer[inputs:-1, :outputs] = rng.normal(0, 0.01, layer[inputs:-1, :outputs].shape)
        layer[:inputs, :outputs], layer[-1, :outputs] = old[:-1], old[-1]
    return layers


def fit(
    layers: list[np.ndarray], features: np.ndarray, candidates: np.ndarray, target: np.ndarray, rate: float, rng: Rng
) -> None:
    """Adam on |gains . candidates - target|^2."""
    order = rng.permutation(len(features))
    features, candidates, target = features[order], candidates[order], target[order]
    means, squares = [np.zeros_like(x) for x in layers], [np.zeros_like(x) for x in layers]
    for step in range(1, STEPS + 1):
        start = rng.integers(len(features) - BATCH)
        batch = slice(start, start + BATCH)
        values = [features[batch]]
        for layer in layers:
            values.append(values[-1] @ layer[:-1] + layer[-1])
            values[-1] = values[-1] if layer is layers[-1] else np.maximum(values[-1], 0)
        miss = (values.pop() * candidates[batch]).sum(axis=1) - target[batch]
        slope = (candidates[batch].conj() * miss[:, None]).real.copy()
        for layer, inputs, mean, square in reversed(list(zip(layers, values, means, squares, strict=True))):
            gradient = np.vstack([inputs.T @ slope, slope.sum(axis=0)])
            slope = slope @ layer[:-1].T * (inputs > 0)
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            pace = rate * min(step / 100, 1) * (1 - step / STEPS)
            layer -= pace * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-8)


def train(kind: str, rng: Rng) -> list[Pass]:
    records = [Record.random(kind, rng) for _ in range(RECORDS[kind])]
    passes: list[Pass] = []
    for index, window in enumerate(WINDOWS[kind]):
        for record in records if index < RENEWALS else ():
            record.cascade.renew()
        coloured = kind.endswith("coloured")
        white = trained_passes(1 if kind.startswith("line") else 2)[index].network.layers if coloured else None
        layers = initial_layers(rng) if white is None else widened(white, rng)
        step = Pass(*window, Network(tuple(layers)))
        samples = [Sample(record, step, COEFFICIENTS // len(records), rng) for record in records]
        features = np.concatenate([sample.features for sample in samples])
        candidates = np.concatenate([sample.candidates for sample in samples])
        # A network that starts trained skips the first, coarse round.
        for turn in range(coloured, ROUNDS):
            target = np.concatenate([sample.target(step if turn else None) for sample in samples])
            fit(layers, features, candidates, target, 0.015 / (1 + 1.5 * turn), rng)
            step = Pass(*window, Network(tuple(layer.round(4) for layer in layers)))
        for record in records:
            record.cascade.pilot = record.cascade.estimate(step)
        passes.append(step)
        quality = np.mean([noise.q_db(record.clean, record.cascade.pilot) for record in records])  # type: ignore[arg-type]
        print(
            f"{kind} pass {index + 1}, {window[0]} traces by {window[1]} samples: mean Q {quality:.2f} dB", flush=True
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
        stored = json.loads(NETWORKS.read_text()) if NETWORKS.exists() else {"version": 1}
        NETWORKS.write_text(
            json.dumps(stored | {kind: entries}, separators=(",", ":")).replace('{"traces', '\n{"traces') + "\n"
        )


if __name__ == "__main__":
    main()
