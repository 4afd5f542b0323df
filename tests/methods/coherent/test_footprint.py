import numpy as np
import pytest
from scipy import ndimage

from seisdenoise import denoise
from seisdenoise.synth import coherent_noise, noise, signals
from seisdenoise.synth.noise import q_db
from tests.support import DT, ok, read, write

pytestmark = pytest.mark.usefixtures("here")
RANDOM = np.random.default_rng(0)
CLEAN = signals.layered((48, 56), 128, RANDOM)
NOISE = noise.random_noise(CLEAN, 12, RANDOM)
CUBE, TRACE = CLEAN + NOISE, noise.random_noise(CLEAN[0, 0], 0, RANDOM)
FIRST, SECOND = np.indices((48, 56))
PATTERNS = {
    "every other line": ((-1.0) ** FIRST, 15),
    "one line in eight": (3.0 * (SECOND % 8 == 0), 10),
    "no whole period": (1.4 * np.cos(2 * np.pi * SECOND / 6.4), 15),
    "oblique": (1.4 * np.cos(2 * np.pi * (FIRST / 7.3 + SECOND / 5.1)), 15),
    "irregular": (RANDOM.normal(size=48)[FIRST], 4),
}


@pytest.mark.parametrize("name", PATTERNS)
@pytest.mark.parametrize("carrier", [CUBE, TRACE], ids=["gain", "added"])
def test_patterns(name, carrier):
    pattern, gain_db = PATTERNS[name]
    data = CUBE + 0.2 * (pattern - pattern.mean())[..., None] * carrier
    assert q_db(CUBE, denoise(data, DT, "footprint")) > q_db(CUBE, data) + gain_db


def test_periods_are_told_and_holes_mix_nothing():
    live = ((FIRST + SECOND > 20) & (np.random.default_rng(1).random(FIRST.shape) > 0.1))[..., None]
    data = (CUBE + coherent_noise.footprint(CLEAN, np.random.default_rng(0), (5, 7))) * live
    said = ok("filter", write("in.sgy", data), "out.sgy", "--method", "footprint").err
    assert "a period of 5 traces along the first axis, a period of 7 traces along the second axis" in said
    assert q_db(CUBE * live, read("out.sgy", data.shape)) > q_db(CUBE * live, data) + 10


def test_a_stated_period_leaves_the_other_pattern():
    kept, removed = (0.3 * np.cos(2 * np.pi * line / 4)[..., None] * TRACE for line in (FIRST, SECOND))
    result = denoise(CUBE + kept + removed, DT, "footprint", periods=[1, 4], irregular=False)
    assert q_db(CUBE + kept, result) > 28


def test_uneven_fold_leaves_no_mark_on_the_signal():
    result = denoise(CLEAN + 2 * NOISE * (1 + 0.5 * (-1.0) ** FIRST)[..., None], DT, "footprint")
    assert np.vdot(result[::2], CLEAN[::2]) / np.vdot(result[1::2], CLEAN[1::2]) == pytest.approx(1, abs=0.05)


def test_faults_along_the_grid_are_kept():
    cube = np.repeat(CLEAN[:, :1], 40, axis=1)
    cube[15:] = 0.7 * np.roll(cube[15:], 3, axis=-1)
    cube[:, 25:] = np.roll(cube[:, 25:], -2, axis=-1)
    assert np.array_equal(denoise(cube, DT, "footprint"), cube)


def test_each_offset_of_a_prestack_volume_has_its_own_pattern():
    both = np.stack([CUBE + coherent_noise.footprint(CLEAN, np.random.default_rng(0)), CUBE], axis=2)
    result = denoise(both, DT, "footprint")
    assert q_db(CUBE, result[:, :, 0]) > q_db(CUBE, both[:, :, 0]) + 10
    assert q_db(CUBE, result[:, :, 1]) > 35


def wandering(azimuth):
    stripes = ndimage.gaussian_filter(np.random.default_rng(3).normal(size=(90, 90, 128)), (10, 0.5, 1.2))
    return noise.scaled_to(ndimage.rotate(stripes, azimuth, reshape=False)[21:69, 17:73], CLEAN, 8)


@pytest.mark.parametrize("azimuth", [0, 35, 90])
def test_stripes_that_wander_go_at_any_azimuth_and_a_fault_along_them_stays(azimuth):
    clean = CLEAN.copy()
    clean[:, 28:] = np.roll(clean[:, 28:], 3, axis=-1)
    data = clean + wandering(azimuth)
    result = denoise(data, DT, "footprint")
    assert q_db(clean, result) > q_db(clean, data) + 2.5
    throws = [x[:, 28] - x[:, 27] for x in (clean, result)]
    assert np.vdot(*throws) / np.vdot(throws[0], throws[0]) > 0.8


def test_regular_folds_are_no_footprint_even_with_stated_periods():
    rng, fold = np.random.default_rng(0), 0.03 * np.sin(FIRST / 4) + 0.025 * np.sin(SECOND / 12)
    cube = sum(rng.normal() * signals.event(start + fold, 160, 25) for start in rng.uniform(0, 0.64, 14)).astype("f4")
    assert np.array_equal(denoise(cube, DT, "footprint"), cube)
    with pytest.warns(UserWarning, match="left the period of 24 traces"):
        assert q_db(cube, denoise(cube, DT, "footprint", periods=[1, 24]) + 1e-6) > 40


@pytest.mark.parametrize("seed", range(4))
def test_patterns_along_both_axes_are_not_taken_for_an_oblique_one(seed):
    """On a cube with no random noise their products make the plainest peaks."""
    rng = np.random.default_rng(seed)
    pattern = (rng.normal(size=7)[FIRST % 7] + rng.normal(size=5)[SECOND % 5])[..., None]
    fold = 0.03 * np.sin(FIRST / 15) + 0.024 * np.sin(SECOND / 12)
    clean = sum(rng.normal() * signals.event(start + fold, 128, 25) for start in rng.uniform(0, 0.5, 12))
    data = clean + 0.25 * (pattern - pattern.mean()) / pattern.std() * (clean + TRACE)
    said = ok("filter", write("in.sgy", data), "out.sgy", "--method", "footprint").err
    assert "a period of 7 traces along the first axis, a period of 5 traces along the second axis" in said
