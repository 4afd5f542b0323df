import numpy as np
import pytest

from seisdenoise import denoise
from seisdenoise.numerics.lowrank.covariance import LOADING, solve_covariance
from seisdenoise.synth import coherent_noise, noise, signals
from seisdenoise.synth.noise import q_db, scaled_to
from tests.support import DT, close, gaussian, public, read

pytestmark = pytest.mark.usefixtures("here")


def low_passed(data, hz):
    return np.fft.irfft(np.fft.rfft(data) * (np.fft.rfftfreq(data.shape[-1], DT) < hz))


@pytest.mark.parametrize("seed", range(3))
def test_the_low_frequencies_under_the_patches_are_rebuilt(seed):
    rng = np.random.default_rng(seed)
    clean = signals.marine_shots((1, 120), 500, rng, hz=20)[0]
    swell = scaled_to(coherent_noise.swell((120,), 500, rng), clean, -12)
    result = denoise(clean + swell + noise.random_noise(clean, 40, rng), DT, "swell")
    assert q_db(clean, result) > 5 + max(
        q_db(clean, clean + swell - low_passed(clean + swell, hz)) for hz in range(4, 30)
    )
    # Cutting them, under the patches alone, would score zero.
    under = np.hypot(swell, np.roll(swell, 8, 1)) > 0.3 * swell.std()
    assert q_db(low_passed(clean, 14)[under], low_passed(result, 14)[under]) > 2


def test_a_field_sea_floor_is_not_clipped():
    clean = read(public("field/viking_shots.sgy"), (4, 120, 600), code=1)[2]
    result = denoise(
        clean + scaled_to(coherent_noise.swell((120,), 600, np.random.default_rng(0)), clean, -12), DT, "swell"
    )
    loudest = abs(clean) > np.quantile(abs(clean), 0.99)
    assert result[loudest] @ clean[loudest] / (clean[loudest] @ clean[loudest]) == pytest.approx(1, abs=0.03)
    assert q_db(clean, result) > 12


@pytest.mark.parametrize("spacing", [8, 30])
def test_ground_roll_is_not_swell_unless_the_user_says_so(spacing):
    rng, offsets = np.random.default_rng(0), spacing * (np.arange(96) - 40.0)
    clean = signals.reflections(offsets, 500, rng)
    data = clean + scaled_to(coherent_noise.ground_roll(offsets, 500, rng), clean, -12)
    assert np.array_equal(denoise(data, DT, "swell"), data)
    assert spacing == 8 or q_db(clean, denoise(data, DT, "swell", noise_fmax=16)) > -6


def test_a_record_too_short_for_the_band_is_left_with_a_warning():
    with pytest.warns(UserWarning, match="needs 400 ms"):
        denoise(np.random.default_rng(0).normal(size=(40, 1000)), 0.00025, "swell")


@pytest.mark.parametrize("solver", ["fast", "exact"])
@pytest.mark.parametrize("count", [3, 21])
def test_the_covariance_solver_against_lapack(solver, count):
    rng = np.random.default_rng(0)
    factors, data, diagonal = gaussian(rng, count, 7, 4), gaussian(rng, 7, count), rng.uniform(0.1, 9, (7, count))
    matrices = factors @ factors.conj().mT
    result = solve_covariance(matrices.reshape(count, 49).T, np.arange(49).reshape(7, 7), diagonal, data, solver)
    expected = [
        np.linalg.solve(m + np.diag(d + LOADING), b) for m, d, b in zip(matrices, diagonal.T, data.T, strict=True)
    ]
    assert close(result.T, np.array(expected), 1e-4)
