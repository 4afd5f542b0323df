import numpy as np
import pytest
import segyio

from seisdenoise import denoise
from seisdenoise.synth import coherent_noise, signals
from seisdenoise.synth.noise import q_db, scaled_to
from tests.support import DT, ok, public

pytestmark = pytest.mark.usefixtures("here")
CLEAN = signals.reflections(16.0 * np.arange(200) - 300, 400, np.random.default_rng(0))
STRIPES = scaled_to(coherent_noise.stripes((200,), 400, np.random.default_rng(1)), CLEAN, -6)


def test_each_channel_has_its_own_gain():
    data = CLEAN + STRIPES
    assert q_db(CLEAN, denoise(data, DT, "stripes")) > q_db(CLEAN, data - np.median(data, axis=0)) + 8


def test_a_second_series_on_part_of_the_line_and_a_bias():
    rng = np.random.default_rng(2)
    second = np.outer(np.arange(200) > 120, rng.normal(size=400))
    assert q_db(CLEAN, denoise(CLEAN + STRIPES + second + rng.normal(0, 20, (200, 1)), DT, "stripes")) > 10


def test_a_loud_flat_reflection_among_stripes_is_mostly_kept():
    flat = 60 * signals.event(np.full(200, 0.9), 400, 25)
    result = denoise(CLEAN + STRIPES + flat, DT, "stripes")
    assert np.vdot(result - CLEAN, flat) / np.vdot(flat, flat) > 0.7


@pytest.mark.parametrize("noise", [0, 0.1], ids=["muted", "quiet"])
def test_flat_beds_under_a_quiet_top_are_no_stripes_unless_the_user_says_so(noise):
    rng = np.random.default_rng(0)
    beds = np.pad(signals.layered((100,), 300, rng, relief=0, faults=0), [(0, 0), (50, 0)])
    beds += noise * rng.normal(size=beds.shape)
    assert np.array_equal(denoise(beds, DT, "stripes"), beds)
    assert denoise(beds, DT, "stripes", patterns=1).var() < 0.3 * beds.var()


def samples(path):
    with segyio.open(path, ignore_geometry=True) as file:
        return file.trace.raw[:]


@pytest.mark.parametrize(
    ("name", "striped"),
    [
        ("das_event.sgy", (slice(60, 700), slice(0, 150))),
        ("radar_line.sgy", (slice(62, 200), slice(800, 1500))),
        ("radar_line.sgy", (slice(0, 260), slice(0, 60))),
    ],
)
def test_field_stripes_go(name, striped):
    ok("filter", public(f"field/{name}"), "out.sgy", "--method", "stripes")
    before, after = (samples(path)[striped].mean(axis=0).var() for path in (public(f"field/{name}"), "out.sgy"))
    assert after < 0.1 * before
