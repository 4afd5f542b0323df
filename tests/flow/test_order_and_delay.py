"""Offset order and delay alignment serve every method."""

from pathlib import Path

import numpy as np
import pytest

from seisdenoise import denoise
from seisdenoise.methods import METHODS
from seisdenoise.synth import signals
from seisdenoise.synth.noise import q_db
from tests.support import DT, close, info, noisy, ok, read, run, write

pytestmark = pytest.mark.usefixtures("here")
OFFSETS = 100 + 25 * np.arange(40)
RANDOM = np.random.default_rng(0)
CMP = (signals.reflections(OFFSETS, 150, RANDOM) + 0.3 * RANDOM.normal(size=(40, 150))).astype("f4")
SCRAMBLED = RANDOM.permutation(40)
CLEAN, LINE = noisy((100,), 220, 3, model=signals.layered)
STARTS = 5 * RANDOM.integers(0, 8, 100)


def filtered(data, headers, method, *options):
    also = ("--also", "in.sgy", "second.sgy") * METHODS[method].joint
    ok("filter", write("in.sgy", data, headers), "out.sgy", "--method", method, "--overwrite", *also, *options)
    return read("out.sgy", data.shape)


def from_starts(line, starts=STARTS):
    return np.array([trace[start : start + 180] for trace, start in zip(line, starts, strict=True)])


@pytest.mark.parametrize("method", METHODS)
def test_a_scrambled_cmp_gives_the_result_of_the_sorted_one(method):
    expected = filtered(CMP, {21: 1, 37: OFFSETS}, method)[SCRAMBLED]
    signs = np.where(np.arange(40) % 3, 1, -1)
    assert np.array_equal(filtered(CMP[SCRAMBLED], {21: 1, 37: signs * OFFSETS[SCRAMBLED]}, method), expected)


def test_arrays_and_streams_are_ordered_too():
    expected = denoise(CMP, DT, "ssa")[SCRAMBLED]
    assert np.array_equal(denoise(CMP[SCRAMBLED], DT, "ssa", offsets=OFFSETS[SCRAMBLED]), expected)
    content = write("in.su", CMP[SCRAMBLED], {21: 1, 37: OFFSETS[SCRAMBLED]}).read_bytes()
    Path("out.su").write_bytes(run("filter", "-", "-", "--gather", "cdp", "--method", "ssa", feed=content).out)
    assert np.array_equal(read("out.su", CMP.shape), expected)


def test_offsets_may_come_from_coordinates():
    headers = {21: 1, 73: 9000 - OFFSETS[SCRAMBLED] // 2, 81: 9000 + OFFSETS[SCRAMBLED] // 2}
    assert np.array_equal(filtered(CMP[SCRAMBLED], headers, "ssa"), denoise(CMP, DT, "ssa")[SCRAMBLED])


@pytest.mark.parametrize(
    ("headers", "options"),
    [
        ({9: 1, 13: np.arange(40), 37: abs(25 * np.arange(40) - 410)}, ()),
        ({9: 1, 13: np.arange(40), 37: np.hypot(50 * (np.arange(40) % 20 - 10), 90 * (np.arange(40) // 20))}, ()),
        ({9: np.arange(40), 13: 7, 21: np.arange(40), 37: 3000 + SCRAMBLED}, ()),
        ({21: 1, 37: OFFSETS[SCRAMBLED]}, ("--axes", "none")),
    ],
    ids=["split spread", "receiver lines", "one feathering channel", "asked for"],
)
def test_what_stays_in_file_order(headers, options):
    assert "in file order" in info(write("in.sgy", CMP, headers), *options)["geometry"]["description"]


@pytest.mark.parametrize("method", METHODS)
def test_varying_delays_cost_little(method):
    """Where all traces have samples, the result is nearly that of the line that was never cut."""
    clean, shared = from_starts(CLEAN), from_starts(np.broadcast_to(abs(np.arange(220) - 107) < 55, LINE.shape))
    result, whole = (
        filtered(from_starts(LINE), {109: 4 * STARTS + 100}, method),
        from_starts(filtered(LINE, {}, method)),
    )
    assert q_db(clean[shared], result[shared]) > q_db(clean[shared], whole[shared]) - 1
    unaligned = filtered(from_starts(LINE), {109: 4 * STARTS + 100}, method, "--conditioning", "none")
    assert np.array_equal(unaligned, filtered(from_starts(LINE), {}, method, "--conditioning", "none"))


def test_delays_that_range_far_beyond_the_record_and_boxes_of_any_size():
    starts = 3 * np.arange(600) + 10 * (np.arange(600) % 3)
    deep = signals.layered((600,), 260, np.random.default_rng(1), relief=0.3, faults=0)
    clean = from_starts(deep, 10 * (np.arange(600) % 3))
    data = clean + 0.7 * np.random.default_rng(2).normal(size=clean.shape)
    result = filtered(data, {109: 4 * starts}, "auto-rank", "--ranks", "ranks.sgy")
    assert q_db(clean, result) > q_db(clean, data) + 4
    assert read("ranks.sgy", data.shape).mean() > 0.5
    assert close(filtered(data, {109: 4 * starts}, "auto-rank", "--memory", "5MB"), result)


def test_delays_that_differ_only_between_gathers_change_nothing():
    headers = {9: np.arange(100) // 50, 13: np.arange(100) % 50}
    assert np.array_equal(filtered(LINE, headers | {109: 80 * headers[9]}, "ssa"), filtered(LINE, headers, "ssa"))
