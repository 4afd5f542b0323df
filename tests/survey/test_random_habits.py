"""Headers and samples drawn at random from real writers' habits give the tidy file's result."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisdenoise import denoise
from seisdenoise.synth import signals
from tests.support import DT, call, close, noisy, read, split, write

pytestmark = pytest.mark.usefixtures("here")
SHAPE = (12, 24, 100)
SLOW, FAST = np.indices(SHAPE[:2]).reshape(2, -1)
COUNT = np.arange(SLOW.size)
LIVE = np.arange(100) >= FAST[:, None] // 2
# Whole words that say nothing of how a trace is stored or when it starts, and that the gather rules give no meaning.
FREE_WORDS = [*range(41, 69, 4), *range(73, 89, 4), *range(121, 169, 4), *range(173, 213, 4), 217, 221, 225, 229]


@functools.cache
def tidy(kind, seed):
    """The traces, as whole numbers, and their result."""
    if kind in ("cube", "line"):
        gathers = noisy(SHAPE[:2] if kind == "cube" else (COUNT.size,), 100, 8, seed, signals.layered)[1][None]
    else:
        model = signals.shot if kind == "shots" else signals.layered
        gathers = np.stack([noisy((24,), 100, 8, 99 * seed + k, model)[1] for k in range(12)])
    gathers = (gathers * 300).round() * LIVE.reshape(gathers.shape)
    return gathers.reshape(-1, 100), np.vstack([denoise(x, DT, "fx-decon").reshape(-1, 100) for x in gathers])


@st.composite
def positions(draw, kind):
    one, other, junk = draw(st.lists(st.sampled_from(FREE_WORDS), min_size=3, max_size=3, unique=True))
    form, first, step = (
        draw(st.sampled_from(["i4", "f4"])),
        draw(st.integers(1, 5000)),
        draw(st.sampled_from([1, 2, 5])),
    )
    every = draw(st.integers(2, 4))
    if kind == "line":
        headers = {draw(st.sampled_from([9, 17, one])): first + COUNT // every}
    elif kind == "shots":
        repeating = draw(st.sampled_from([17, 21, 193]))
        headers = {9: first + SLOW, 13: FAST + 1, 37: 50 + 12 * FAST, repeating: SLOW + FAST // every}
    elif kind == "cube" and draw(st.booleans()):
        place = 125 * (FAST + 1j * step * SLOW) * np.exp(1j * draw(st.floats(0, 6.28))) + 4e6 + 7e7j
        byte = draw(st.sampled_from([73, 81, 181, 197]))
        headers = {byte: np.rint(place.real), byte + 4: np.rint(place.imag)}
    else:
        headers = {(one, form): first + step * SLOW, (other, form): first + FAST}
    taken = [key[0] if isinstance(key, tuple) else key for key in headers]
    random = np.random.default_rng(first)
    clutter = draw(
        st.sampled_from([0, 7, COUNT, random.integers(0, 3, COUNT.size), random.integers(2**31, size=COUNT.size)])
    )
    return headers if junk in taken else headers | {junk: clutter}


@settings(max_examples=120)
@given(st.data(), st.sampled_from(["cube", "line", "lines", "shots"]), st.integers(1, 3), st.sampled_from("><"))
def test_any_mix_of_habits(source, kind, seed, order):
    traces, expected = tidy(kind, seed)
    headers = source.draw(positions(kind)) | {29: source.draw(st.sampled_from([0, 1, 4, 11, 25, 16385]))}
    name, code = source.draw(st.sampled_from([("in.sgy", 2), ("in.sgy", 5), ("in.su", 5)]))
    level = source.draw(st.sampled_from([0, 0, 32768]))
    powers = COUNT[:, None] * 7 % 3 * source.draw(st.booleans())
    null = source.draw(st.sampled_from([level, -9999, 2**30] + [-999.25, 1e30] * (code == 5)))
    stored = np.where(LIVE, traces * 2**powers + level, null)
    write(name, stored, headers | {169: powers[:, 0]}, code, order)
    target = name.replace("in", "out")
    result = call("filter", name, target, "--method", "fx-decon", "--overwrite", "--workers", 1)
    assert result.code == 0, result.err
    output = read(target, traces.shape, order)
    assert close(((output - level) / 2**powers)[LIVE], expected[LIVE], 0.01), result.err
    assert (output[~LIVE] == np.float32(null)).all()
    assert np.array_equal(split(target, 100)[1], split(name, 100)[1])


@settings(max_examples=150)
@given(
    st.dictionaries(
        st.sampled_from([9, 13, 17, 21, 25, 29, 37, 71, 73, 77, 109, 169, 181, 185, 189, 193, 221]),
        st.sampled_from(
            [SLOW, FAST, COUNT, COUNT // 3, COUNT % 3, 2 + COUNT % 12, COUNT**3, -(2**31) * (COUNT == 5), 4]
        ),
        max_size=6,
    ),
    st.sampled_from([1, 2, 5, 30, 288]),
    st.sampled_from([(), ("--axes", "x,y"), ("--gather", "cdp", "--axes", "offset"), ("--component", "trid")]),
)
def test_senseless_headers_give_a_whole_result_or_our_error(headers, count, options):
    traces = tidy("cube", 1)[0][:count]
    write("in.sgy", traces, {byte: np.broadcast_to(values, 288)[:count] for byte, values in headers.items()})
    assert call("info", "in.sgy", *options).code in (0, 1)
    result = call("filter", "in.sgy", "out.sgy", "--diff", "noise.sgy", "--method", "fx-decon", "--overwrite", *options)
    assert result.code in (0, 1)
    if not result.code:
        assert np.allclose(read("out.sgy", traces.shape) + read("noise.sgy", traces.shape), traces, atol=0.01)
        assert np.array_equal(split("out.sgy", 100)[1], split("in.sgy", 100)[1])
