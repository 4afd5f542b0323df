"""A separate file of noise alone, recorded like the data."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisdenoise.errors import SeisdenoiseError
from seisdenoise.methods.adaptive.noise_model.steady_noise import whole_window_powers
from seisdenoise.numerics.envelopes import typical
from seisdenoise.numerics.local_fourier import Frame, space_frame, time_frame
from seisdenoise.numerics.mutes import muted
from seisdenoise.numerics.smoothing import TINY
from seisdenoise.segy.files import TraceFile
from seisdenoise.segy.layout import ReadOptions
from seisdenoise.system.file_cache import read_once

LEAST_TRACES, LEAST_SAMPLES = 8, 64
MOST_TRACES, MOST_SAMPLES = 512, 4096
# As wide and as long as the filter's own widest windows, or sharp peaks such as hum would be blurred.
WINDOW_TRACES, WINDOW_SAMPLES = 64, 96
# Channels and windows this many times as loud as is usual belong to that record alone.
LOUD = 4.0


class NoiseRecord(NamedTuple):
    spectrum: np.ndarray  # (wavenumber, frequency), of the samples divided by `unit`
    unit: float
    interval_s: float | None


def _spectrum(samples: np.ndarray, known: np.ndarray) -> np.ndarray:
    samples = (samples - samples.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)) * known
    power = (samples * samples).mean(axis=1, keepdims=True)
    usual = typical(power, power > 0)
    samples *= np.sqrt(np.where(power > LOUD * usual, np.minimum(usual, power) / (power + TINY), 1))
    size = 4 * (min(WINDOW_SAMPLES, samples.shape[1] // 3) // 4)
    frame = Frame((space_frame(len(samples), WINDOW_TRACES, False),), time_frame(samples.shape[1], size))
    powers = whole_window_powers(samples, known, frame)
    totals = powers.sum(axis=(1, 2))
    return np.asarray(powers[totals <= LOUD * np.median(totals)].mean(axis=0) / frame.presence(known).max())


@read_once
def read_noise_record(path: Path) -> NoiseRecord:
    try:
        path.stat()
    except OSError as error:
        raise SeisdenoiseError(f"{path}: the noise record cannot be read: {error.strerror}; check its name") from None
    file = TraceFile.open(path, ReadOptions(), lambda _warning: None)
    stored = file.read(np.arange(min(file.layout.traces, MOST_TRACES))).values[:, :MOST_SAMPLES]
    mutes = muted(stored)
    known = np.ones(stored.shape, np.float32) if mutes is None else (~mutes).astype(np.float32)
    if len(stored) < LEAST_TRACES or stored.shape[1] < LEAST_SAMPLES or known.mean() < 0.5:
        raise SeisdenoiseError(
            f"{file.name}: is too small or too much muted for a noise record; "
            f"give at least {LEAST_TRACES} live traces of {LEAST_SAMPLES} samples"
        )
    unit = 2.0 ** math.frexp(float(abs(stored).max()))[1]
    return NoiseRecord(_spectrum((stored / unit).astype(np.float32), known), unit, file.layout.interval_s)
