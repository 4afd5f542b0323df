import numpy as np
import pytest

from seisdenoise import denoise
from seisdenoise.methods.adaptive.controls import Controls
from seisdenoise.numerics.noise_floor import estimate_noise
from seisdenoise.synth import noise, signals
from seisdenoise.synth.noise import q_db
from tests.support import DT, noisy


def rival(clean, data, interval_s=DT):
    """Damped rank reduction, tuned with the answer in hand."""
    settings = [(rank, damping, ms) for rank in (1, 2, 3, 4, 6, 8) for damping in (2, 4) for ms in (200, 400)]
    return max(q_db(clean, denoise(data, interval_s, "ssa", rank=r, damping=d, tile_ms=ms)) for r, d, ms in settings)


def amplitude(clean, result):
    return np.sum(clean * result) / np.sum(clean * clean)


def test_the_noise_map_finds_the_level_under_signal():
    clean, _ = noisy((256,), 400, model=signals.layered)
    sigma = np.repeat([0.3, 1.0], 128)[:, None]
    data = (clean + sigma * np.random.default_rng(1).normal(size=clean.shape)).astype("f4")
    power = estimate_noise(data, None, Controls(1, (1,)).noise_frame(data.shape)).power
    assert np.median(power[:5]) == pytest.approx(0.09, rel=0.2)
    assert np.median(power[-5:]) == pytest.approx(1, rel=0.2)


@pytest.mark.parametrize("model", [signals.layered, signals.crossing, signals.shot])
@pytest.mark.parametrize("shape", [(100,), (24, 24)])
@pytest.mark.parametrize(("q", "band"), [(-3, None), (6, (8, 55))])
def test_it_beats_tuned_rank_reduction(model, shape, q, band):
    clean, _ = noisy(shape, 200, seed=11, model=model)
    data = clean + noise.random_noise(clean, q, np.random.default_rng(12), band)
    assert q_db(clean, denoise(data, DT)) > rival(clean, data) + 0.5


@pytest.mark.parametrize("interval_s", [0.001, 0.002, 0.008])
def test_any_sampling(interval_s):
    rng = np.random.default_rng(3)
    clean = signals.layered((100,), round(1 / interval_s), rng, hz=20, interval_s=interval_s)
    data = clean + noise.random_noise(clean, 0, rng, (4, 55), interval_s)
    assert q_db(clean, denoise(data, interval_s)) > rival(clean, data, interval_s) + 0.5


def test_noise_that_varies_with_mutes_and_holes():
    clean, data = noisy((160,), 300, 3, model=signals.layered)
    data = clean + (data - clean) * np.linspace(0.3, 1.5, 160)[:, None] * np.linspace(0.4, 1.6, 300)
    present = (np.arange(300) > 0.6 * np.arange(160)[:, None]) & (np.random.default_rng(0).random((160, 1)) > 0.1)
    assert q_db(clean * present, denoise(data * present, DT)) > rival(clean * present, data * present) + 0.5


@pytest.mark.parametrize("shape", [(160,), (26, 26)])
def test_erratic_noise_costs_little_unless_its_stage_is_off(shape):
    clean, data = noisy(shape, 250, 0, model=signals.layered)
    spoiled = data + noise.erratic_noise(clean, np.random.default_rng(4))
    result = q_db(clean, denoise(spoiled, DT))
    assert result > q_db(clean, denoise(data, DT)) - 0.5
    assert result > q_db(clean, denoise(spoiled, DT, erratic=False)) + 2


@pytest.mark.parametrize("model", [signals.layered, signals.crossing])
@pytest.mark.parametrize("shape", [(120,), (26, 26)])
def test_noise_free_faulted_data_is_kept(model, shape):
    clean, _ = noisy(shape, 250, model=model)
    assert q_db(clean, denoise(clean, DT)) > 25


@pytest.mark.parametrize("width", [3, 5])
@pytest.mark.parametrize("shape", [(100,), (24, 24)])
def test_a_narrow_bright_spot_keeps_its_amplitude(width, shape):
    clean, data = noisy(shape, 200, 6, model=signals.layered)
    spot = np.zeros_like(clean)
    spot[(slice(10, 10 + width),) * len(shape)] = 8 * signals.ricker(DT * np.arange(200) - 0.4, 28)
    assert amplitude(spot, denoise(data + spot, DT) - clean) > 0.9


def test_steep_dips_and_faults_keep_their_amplitude():
    along = np.arange(80)
    steep, faulted = signals.event(0.1 + 0.012 * along, 400, 28), signals.event(1.3 + 0.02 * (along >= 40), 400, 28)
    data = steep + faulted + noise.random_noise(steep + faulted, 3, np.random.default_rng(5))
    result = denoise(data, DT)
    assert amplitude(steep, result) > 0.93
    assert amplitude(faulted[38:42], result[38:42]) > 0.85


def test_strength_runs_from_gentle_to_harsh():
    data = noisy((100,), 200, model=signals.layered)[1]
    removed = [np.var(data - denoise(data, DT, strength=strength)) for strength in (0.1, "gentle", 1, "harsh", 5)]
    assert removed == sorted(set(removed))
