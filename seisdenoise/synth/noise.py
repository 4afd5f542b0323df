"""Noise to add to synthetic records, and the measure of what is left."""

import numpy as np

from seisdenoise.synth.signals import INTERVAL_S, Rng, event

Band = tuple[float, float] | None


def q_db(clean: np.ndarray, estimate: np.ndarray) -> float:
    """Signal to error ratio, in dB."""
    error = np.sum(np.square(clean - estimate, dtype=float))
    return float(10 * np.log10(np.sum(np.square(clean, dtype=float)) / max(error, 1e-300)))


def scaled_to(noise: np.ndarray, clean: np.ndarray, q: float) -> np.ndarray:
    return noise * (np.linalg.norm(clean) / np.linalg.norm(noise) / 10 ** (q / 20))


def random_noise(
    clean: np.ndarray, q: float, rng: Rng, band: Band = (5, 80), interval_s: float = INTERVAL_S
) -> np.ndarray:
    """Gaussian noise that leaves `clean` at `q` dB. With no band it is white."""
    noise = rng.normal(size=clean.shape)
    if band:
        hz = np.fft.rfftfreq(clean.shape[-1], interval_s) + 1e-6
        noise = np.fft.irfft(
            np.fft.rfft(noise) / (1 + (band[0] / hz) ** 6) / (1 + (hz / band[1]) ** 8), clean.shape[-1]
        )
    return scaled_to(noise, clean, q)


def along_line(noise: np.ndarray, correlation: float) -> np.ndarray:
    """The same noise, made first-order autoregressive along the first axis."""
    coloured = noise.copy()
    for k in range(1, len(noise)):
        coloured[k] = correlation * coloured[k - 1] + np.sqrt(1 - correlation**2) * noise[k]
    return coloured


CORRELATED_KINDS = ("mixed", "cone", "directional", "common", "tones", "swell")


def _correlated_gain(kind: str, wavenumbers: list[np.ndarray], frequency: np.ndarray, rng: Rng) -> np.ndarray:
    """The amplitude spectrum of one kind of noise. Wavenumber and frequency are in cycles per trace and per sample."""
    uniform, radius = rng.uniform, np.sqrt(sum((k * rng.uniform(0.8, 1.2)) ** 2 for k in wavenumbers))
    low_cut, high_cut = uniform(0.003, 0.05), uniform(0.18, 0.6)
    band = frequency ** uniform(-0.5, 0.5) / (1 + (low_cut / frequency) ** 4) / (1 + (frequency / high_cut) ** 8)
    if kind == "mixed":
        return band * np.exp(-2 * (np.pi * uniform(0.45, 1.3) * radius) ** 2)
    if kind == "cone":
        return band / (1 + (radius / (uniform(0.6, 3) * frequency)) ** 8)
    if kind == "directional":
        off_dip = np.sqrt(sum(((k - uniform(-2, 2) * frequency + 0.5) % 1 - 0.5) ** 2 for k in wavenumbers))
        return band / (1 + (off_dip / (uniform(0.1, 0.6) * frequency + 0.01)) ** 2)
    if kind == "common":
        return band / (1 + (radius / uniform(0.002, 0.02)) ** 2)
    if kind == "tones":
        lines = sum(uniform() * np.exp(-(((frequency - f) / 0.002) ** 2)) for f in uniform(0.03, 0.4, 3))
        return lines / (1 + (radius / uniform(0.02, 0.4)) ** 2)
    return 1 / (1 + (frequency / uniform(0.008, 0.04)) ** 3) / (1 + (radius / uniform(0.02, 0.15)) ** 2)


def correlated_noise(shape: tuple[int, ...], kind: str, rng: Rng) -> np.ndarray:
    """Steady noise of unit power that adjacent traces share, of one of `CORRELATED_KINDS`, with random details."""
    padded = [n + 16 for n in shape]
    axes = [*map(np.fft.fftfreq, padded[:-1]), np.fft.rfftfreq(padded[-1]) + 1e-6]
    *wavenumbers, frequency = np.meshgrid(*axes, indexing="ij", sparse=True)
    spectrum = np.fft.rfftn(rng.normal(size=padded)) * _correlated_gain(kind, wavenumbers, frequency, rng)
    noise = np.fft.irfftn(spectrum, padded, range(len(shape)))[tuple(map(slice, shape))]
    return noise / noise.std()


def erratic_noise(clean: np.ndarray, rng: Rng, share: float = 0.08, interval_s: float = INTERVAL_S) -> np.ndarray:
    """Bad traces, bursts and low-frequency swell, 3 to 12 times the signal's RMS, on a share of the traces."""
    samples = clean.shape[-1]
    noise = np.zeros((clean.size // samples, samples))
    for k, trace in enumerate(rng.choice(len(noise), round(share * len(noise)), replace=False)):
        band = (2, 14) if k % 3 == 2 else (5, 80)
        length = samples if k % 3 == 0 else rng.integers(samples // 10, samples // 3)
        start = rng.integers(samples - length + 1)
        burst = random_noise(np.full(samples, clean.std()), 0, rng, band, interval_s)
        noise[trace, start : start + length] = rng.uniform(3, 12) * burst[start : start + length]
    return noise.reshape(clean.shape)


def interference(clean: np.ndarray, q: float, rng: Rng, share: float = 0.4) -> np.ndarray:
    """Other vessels' shots, which cross a share of the (shot, channel) records from ahead or astern at any time."""
    shots, channels, samples = clean.shape
    along = np.arange(channels) - channels / 2
    noise = np.zeros_like(clean)
    for shot in rng.choice(shots, max(round(share * shots), 1), replace=False):
        dip_s = rng.choice([-1, 1]) * rng.uniform(0.002, 0.007)
        arrival = rng.uniform(0.1, 0.9) * samples * INTERVAL_S + dip_s * along
        # It rings in the water layer.
        for bounce in range(4):
            noise[shot] += (-0.6) ** bounce * event(arrival + 0.035 * bounce, samples, 32)
    return scaled_to(noise, clean, q)
