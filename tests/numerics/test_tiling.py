import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from seisdenoise.numerics.tiling import TimeWindows, axis_panels, axis_tiles, each_tile

overlaps = st.floats(0, 0.9)


@given(st.lists(st.tuples(st.integers(1, 14), st.integers(1, 16)), min_size=1, max_size=4), overlaps)
def test_tapered_tiles_sum_back_to_the_data(axes, overlap):
    data = np.random.default_rng(0).normal(size=[length for length, _ in axes])
    total = np.zeros_like(data)
    for place, taper in each_tile([axis_tiles(length, size, overlap) for length, size in axes]):
        total[place] += taper * data[place]
    np.testing.assert_allclose(total, data, rtol=1e-5)


@given(st.integers(1, 400), st.integers(4, 150), overlaps, st.integers(1, 5))
def test_time_windows_sum_back_to_the_data(length, size, overlap, batch):
    data = np.random.default_rng(0).normal(size=(2, length)).astype("f4")
    windows, total = TimeWindows(length, size, overlap), np.zeros_like(data)
    for start in range(0, windows.count, batch):
        some = range(start, min(start + batch, windows.count))
        windows.add(windows.cut(data, some), some, total)
    np.testing.assert_allclose(total, data, atol=1e-5)


def test_a_record_that_fits_one_window_is_not_tapered():
    assert (TimeWindows(80, 100, 0.5).analysis == 1).all()
    assert (axis_tiles(10, 15, 0.5).weights == 1).all()


@given(st.integers(1, 300), st.integers(1, 4))
def test_panel_margins_get_no_weight(length, margin):
    panels = axis_panels(length, 6 * margin, 2 * margin, margin)
    np.testing.assert_allclose(panels.coverage(), np.ones(length), rtol=1e-6)
    assert not panels.weights[1:, :margin].any()
    assert not panels.weights[:-1, -margin:].any()
