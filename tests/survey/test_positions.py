"""What a method is told about its traces' positions."""

from pathlib import Path

import numpy as np
import pytest

from seisdenoise import SeisdenoiseError, denoise
from seisdenoise.methods.base import Change
from seisdenoise.methods.random.ssa import Ssa
from tests.support import DT, ok, write

pytestmark = pytest.mark.usefixtures("here")
DATA = np.arange(240.0).reshape(12, 20) % 7 - 3
COUNT = np.arange(12)
SSA = ("--method", "ssa", "--workers", 1)


@pytest.fixture
def seen(monkeypatch):
    positions = []

    def change(self, patch, *_):
        positions.append(patch.positions)
        return Change(0 * patch.data)

    monkeypatch.setattr(Ssa, "change", change)
    return positions


@pytest.mark.parametrize(("scalar", "factor"), [(0, 1), (1, 1), (10, 10), (-100, 0.01)])
@pytest.mark.parametrize("order", "><")
def test_the_scalar_applies_to_coordinates_and_not_to_the_offset(seen, scalar, factor, order):
    headers = {71: scalar, 73: 2_000_000_001, 77: -700, 81: 300 + COUNT, 85: 900, 37: 50 - 25 * COUNT - 1}
    ok("filter", write("in.sgy", DATA, headers, order=order), "out.sgy", *SSA, "--axes", "none")
    (positions,) = seen
    assert positions.offsets.tolist() == [(49 - 25 * COUNT).tolist()]
    np.testing.assert_allclose(positions.sources[0], [[2_000_000_001 * factor, -700 * factor]] * 12, rtol=1e-14)
    np.testing.assert_allclose(positions.receivers[0], np.c_[300 + COUNT, [900] * 12] * factor, rtol=1e-14)


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({73: 100, 77: 100, 81: 100 + 30 * COUNT, 85: 100 + 40 * COUNT, 71: -10}, 5 * COUNT),
        ({73: 100, 77: 100, 81: 100 + 30 * COUNT, 85: 100, 89: 2}, 0 * COUNT),
        ({73: 110, 81: 10 * COUNT}, 110 - 10 * COUNT),
        ({81: 500_000 + COUNT}, 0 * COUNT),
    ],
    ids=["both ends", "arc seconds", "a receiver at the origin", "no source"],
)
def test_a_blank_offset_is_the_distance_if_that_is_known(seen, headers, expected):
    ok("filter", write("in.sgy", DATA, headers), "out.sgy", *SSA, "--axes", "none")
    assert seen[0].offsets[0] == pytest.approx(expected)


def test_positions_follow_the_grid_in_files_and_in_pipes(seen, monkeypatch):
    channels = np.array([12, 0, 1, 2, 3, 4, 6, 7, 8, 9, 10, 11])
    write("in.su", DATA, {9: 1, 13: channels, 37: 10 * channels + 10})
    options = (*SSA, "--gather", "ffid", "--axes", "channel")
    ok("filter", "in.su", "out.su", *options)
    with Path("in.su").open() as stream:
        monkeypatch.setattr("sys.stdin", stream)
        assert "as they arrive" in ok("filter", "-", "piped.su", *options).err
    expected = np.where(np.arange(13) == 5, np.nan, 10 * np.arange(13) + 10)
    assert [np.array_equal(positions.offsets[0], expected, equal_nan=True) for positions in seen] == [True, True]


def test_denoise_passes_offsets_on(seen):
    denoise(DATA, DT, "ssa")
    denoise(DATA, DT, "ssa", offsets=list(25 * COUNT))
    denoise(np.stack([DATA] * 9), DT, "ssa", offsets=25 * COUNT)
    assert np.isnan(seen[0].offsets).all()
    assert seen[1].offsets.tolist() == [(25 * COUNT).tolist()]
    assert seen[2].offsets.tolist() == [[(25 * COUNT).tolist()] * 9]
    for wrong in (COUNT[1:], COUNT * np.nan, "far", [[1], [2, 3]], 100):
        with pytest.raises(SeisdenoiseError, match=r"one for each trace; give an array of shape \(12,\)"):
            denoise(DATA, DT, offsets=wrong)
