import re

import numpy as np
import pytest

from seisdenoise import denoise
from seisdenoise.synth import coherent_noise
from seisdenoise.synth.noise import q_db, scaled_to
from tests.support import DT, noisy, ok, public, read, write

pytestmark = pytest.mark.usefixtures("here")
RECORD = noisy((12,), 1000, 20, count=12)[1].astype(float)
TIMES = DT * np.arange(1000)


def tones(*hz, times=TIMES):
    phases = np.random.default_rng(0).random((len(hz), 12, 1))
    return sum(np.sin(2 * np.pi * (f * times + phase)) for f, phase in zip(hz, phases, strict=True))


@pytest.mark.parametrize("mains", [49.8, 50.13, 59.9, 60.2, 16.68])
def test_each_mains_is_found_with_harmonics_that_fold_over_nyquist(mains):
    data = RECORD + tones(mains, 2 * mains, 3 * mains)
    said = ok("filter", write("in.sgy", data), "out.sgy", "--method", "hum").err
    assert float(re.search(r"found hum: ([\d.]+) Hz and \d harmonics,", said)[1]) == pytest.approx(mains, abs=0.011)
    assert q_db(RECORD, read("out.sgy", data.shape)) > 28


def test_a_single_trace_with_a_tone_of_its_own():
    assert q_db(RECORD[0], denoise(RECORD[0] + tones(37.3)[0], DT, "hum")) > 28


def test_signal_at_the_line_is_kept_where_a_notch_would_take_it():
    burst = 20 * np.exp(-(((TIMES - 2) / 0.1) ** 2)) * np.sin(2 * np.pi * 50 * TIMES)
    result = denoise(RECORD + burst + tones(50), DT, "hum")
    assert (result - RECORD) @ burst / (burst @ burst) == pytest.approx(np.ones(12), abs=0.01)


def test_drift_is_followed_over_a_long_record():
    rng = np.random.default_rng(0)
    record, times = rng.normal(size=(12, 10000)), DT * np.arange(10000)
    wandering = 30 * (1 + 0.3 * np.sin(times / 2)) * tones(50.2, times=times + 0.004 * np.sin(times / 3))
    assert q_db(record, denoise(record + wandering, DT, "hum")) > 12


def test_traces_without_the_line_are_not_touched():
    added = scaled_to(coherent_noise.hum((12,), 1000, np.random.default_rng(0)), RECORD, 0)
    added[2:] = 0
    result = denoise(RECORD + added, DT, "hum")
    assert q_db(RECORD[:2], result[:2]) > 20
    assert np.array_equal(result[2:], RECORD[2:])


def test_the_user_chooses_the_lines():
    data = RECORD + tones(50, 88)
    assert q_db(RECORD + tones(50), denoise(data, DT, "hum", mains="none", tones=88.1)) > 28
    assert q_db(data - tones(50), denoise(data, DT, "hum", mains=50, tones="none")) > 28


def test_the_lines_go_from_a_field_shot():
    said = ok("filter", public("field/hum_shot.su"), "out.su", "--method", "hum").err
    assert re.search(r"(59\.9|60\.0)\d Hz and \d harmonics, and tones at .*87\.7", said)
    heights = []
    for path in (public("field/hum_shot.su"), "out.su"):
        spectrum = (abs(np.fft.rfft(read(path, (48, 2000))[:, 1000:] * np.hanning(1000))) ** 2).mean(axis=0)
        lines = (88, *range(60, 480, 60))
        heights.append(max(spectrum[hz - 1 : hz + 2].max() / np.median(spectrum[hz - 10 : hz + 11]) for hz in lines))
    assert heights[0] > 1000 > 10 > heights[1]
