import numpy as np
import pytest

from seisdenoise import denoise
from tests.support import DT, call, info, noisy, ok, public, read, write

pytestmark = pytest.mark.usefixtures("here")
CUBE = noisy((12, 14), 60)[1]
TRACES = CUBE.reshape(-1, 60)
INLINE, CROSSLINE = np.indices((12, 14)).reshape(2, -1)
COUNT = np.arange(168)
RANDOM = np.random.default_rng(0)
SSA = ("--method", "ssa", "--rank", 2, "--overwrite")


def filtered(traces, headers, *options):
    ok("filter", write("in.sgy", traces, headers), "out.sgy", *SSA, *options)
    return read("out.sgy", traces.shape)


def ssa(data, **options):
    return denoise(data, DT, "ssa", rank=2, **options).reshape(-1, 60)


def geometry(path, *options):
    return info(path, *options)["geometry"]


@pytest.mark.parametrize("order", [COUNT, np.lexsort([INLINE, CROSSLINE]), COUNT[::-1], RANDOM.permutation(168)])
@pytest.mark.parametrize(("first", "step"), [(1, 1), (0, 1), (-500, 4)])
def test_any_sort_order_and_numbering_gives_the_same_traces(order, first, step):
    headers = {189: first + step * INLINE[order], 193: first + step * CROSSLINE[order]}
    assert np.array_equal(filtered(TRACES[order], headers), ssa(CUBE)[order])


@pytest.mark.parametrize(
    "present", [RANDOM.random(168) > 0.3, INLINE + CROSSLINE > 6, INLINE != 5], ids=["holes", "ragged", "lost line"]
)
def test_holes_count_as_dead_traces(present):
    expected = ssa(CUBE * present.reshape(12, 14, 1))[present]
    assert np.array_equal(filtered(TRACES[present], {189: INLINE[present] + 1, 193: CROSSLINE[present] + 1}), expected)
    # Dead traces often have blank headers.
    blank = {189: (INLINE + 100) * present, 193: (CROSSLINE + 100) * present, 29: 2 - present}
    assert np.array_equal(filtered(TRACES, blank)[present], expected)


@pytest.mark.parametrize(("one", "other"), [(9, 21), (221, 21), (221, 225), (5, 21)])
def test_line_numbers_at_other_bytes(one, other):
    assert np.array_equal(filtered(TRACES, {one: INLINE + 7, other: CROSSLINE + 30}), ssa(CUBE))


def test_axes_at_any_byte_or_none():
    assert np.array_equal(filtered(TRACES, {73: INLINE, 203: CROSSLINE}, "--axes", "sx,205:2"), ssa(CUBE))
    assert np.array_equal(filtered(TRACES, {189: INLINE, 193: CROSSLINE}, "--axes", "none"), ssa(TRACES))


LINES = {
    "no headers": {},
    "constant": {189: 7, 193: 9},
    "junk": {189: RANDOM.integers(2**31, size=168), 193: RANDOM.integers(2**31, size=168)},
    "one inline": {189: 7, 193: COUNT},
    "crooked line": {189: COUNT // 3, 193: COUNT - COUNT // 3},
    "ffid on every trace": {9: COUNT, 21: COUNT},
    "stack with slow ffid": {9: COUNT // 10, 21: COUNT},
    "stack with offsets": {21: COUNT, 37: RANDOM.integers(100, 104, 168) * 25},
    "stack with fold in its offsets": {21: COUNT, 37: COUNT // 20},
    "single shot": {9: 4, 13: COUNT, 21: COUNT // 2, 37: 25 * COUNT},
}


@pytest.mark.parametrize("name", LINES)
def test_lines_stay_in_file_order(name):
    assert np.array_equal(filtered(TRACES, LINES[name]), ssa(TRACES))


FOLDS = [50, 31, 2, 60, 25]
GATHER = np.repeat(np.arange(5), FOLDS)
WITHIN = np.concatenate([np.arange(fold) for fold in FOLDS])
GATHERS = {
    "shots": ({9: GATHER + 1, 13: WITHIN + 1, 21: WITHIN + 2 * GATHER, 37: 25 * WITHIN}, ["ffid"]),
    "shots with no offsets": ({9: GATHER + 1, 13: WITHIN + 1, 21: WITHIN + 2 * GATHER}, ["ffid"]),
    "shots with only ffid": ({9: GATHER + 1}, ["ffid"]),
    "shots with running cdp": ({9: GATHER + 1, 21: COUNT, 37: 25 * WITHIN}, ["ffid"]),
    "a repeated ffid": ({9: GATHER % 2, 13: WITHIN}, ["ffid"]),
    "cmps": ({9: WITHIN + GATHER, 21: GATHER, 37: 50 * WITHIN}, ["cdp"]),
    "pre-stack 3-D": ({189: GATHER // 2, 193: GATHER % 2, 37: 50 * WITHIN}, ["inline", "crossline"]),
}


@pytest.mark.filterwarnings("ignore:the array is left")
@pytest.mark.parametrize("name", GATHERS)
def test_gathers_of_unequal_fold(name):
    headers, keys = GATHERS[name]
    assert np.array_equal(filtered(TRACES, headers), np.vstack([ssa(TRACES[k == GATHER]) for k in range(5)]))
    assert geometry("in.sgy")["gather"] == keys
    assert "1 of 5 gathers are too small" in ok("filter", "in.sgy", "out.sgy", *SSA).err


def test_gathers_need_not_be_consecutive():
    expected = np.stack([ssa(CUBE[:, k]) for k in range(14)], axis=1).reshape(-1, 60)
    assert np.array_equal(filtered(TRACES, {21: INLINE, 37: CROSSLINE}, "--gather", "offset"), expected)
    order = RANDOM.permutation(168)
    shots = np.vstack([ssa(line) for line in CUBE])
    assert np.array_equal(filtered(TRACES[order], {9: INLINE[order], 13: CROSSLINE[order]}), shots[order])


def test_offsets_that_are_nearly_regular_make_an_axis():
    offsets = np.round(33.33 * COUNT + RANDOM.uniform(-2, 2, 168))
    assert np.array_equal(filtered(TRACES[::-1], {37: offsets[::-1]}, "--axes", "offset"), ssa(TRACES)[::-1])


def test_four_axes():
    data = noisy((5, 4, 5, 4), 60)[1]
    headers = dict(zip((189, 193, 37, 25), np.indices(data.shape[:-1]).reshape(4, -1) + 1, strict=True))
    assert np.array_equal(filtered(data.reshape(-1, 60), headers, "--axes", "inline,crossline,offset,cdpt"), ssa(data))


@pytest.mark.parametrize(
    ("headers", "message"),
    [
        ({189: INLINE // 2, 193: CROSSLINE + 1}, "traces 1 and 15 are both at inline 0, crossline 1"),
        ({189: COUNT, 193: COUNT}, "too sparse"),
        ({189: np.where(COUNT < 9, 2**31 - 1, INLINE), 193: np.where(COUNT < 9, -(2**31), CROSSLINE)}, "too sparse"),
    ],
)
def test_impossible_grids_are_refused(headers, message):
    result = call("filter", write("in.sgy", TRACES, headers), "out.sgy", "--axes", "inline,crossline")
    assert result.code == 1
    assert message in result.err
    assert "--gather" in result.err


@pytest.mark.parametrize(("delay", "scalar"), [(40, 0), (400, -10), (4, 10), (40, 12345)])
def test_the_window_honours_recording_delays(delay, scalar):
    late = COUNT % 2
    changed = filtered(TRACES, {109: delay * late, 215: scalar}, "--tmin", 100, "--tmax", 200) != TRACES
    assert np.flatnonzero(changed[late == 0].any(axis=0))[[0, -1]].tolist() == [25, 50]
    assert np.flatnonzero(changed[late == 1].any(axis=0))[[0, -1]].tolist() == [15, 40]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"data": TRACES[:-1], "headers": {}}, "168 and 167 traces"),
        ({"data": TRACES[:, :50], "headers": {}}, "60 and 50 samples"),
        ({"data": TRACES, "headers": {21: COUNT}, "dt_us": 2000}, "4 and 2 ms"),
        ({"data": TRACES, "headers": {21: COUNT + (COUNT > 8)}}, "trace 10 has cdp 9 and its partner has 10"),
        ({"data": CUBE}, "the second is a 3-D cube"),
    ],
)
def test_components_that_differ_are_refused(second, message):
    write("v.sgy", TRACES, {21: COUNT})
    result = call("filter", "v.sgy", "v2.sgy", "--also", write("h.sgy", **second), "h2.sgy", "--method", "mssa-2c")
    assert result.code == 1
    assert message in result.err


@pytest.mark.parametrize(
    ("name", "kind", "shape"),
    [
        ("field/alaska_31_81.sgy", "line", [534]),
        ("field/penobscot_xl1155.sgy", "line", [601]),
        ("field/f3_ragged.sgy", "cube", [23, 18]),
        ("field/ozdata16.su", "line", [48]),
        ("formats/readable/shot-gather.sgy", "gathers", [26]),
        ("formats/readable/small-ps.sgy", "gathers", [2]),
        ("formats/readable/small_negative_il_xl.sgy", "cube", [5, 5]),
    ],
)
def test_public_files(name, kind, shape):
    found = geometry(public(name))
    assert (found["kind"], found["shape"]) == (kind, shape)
