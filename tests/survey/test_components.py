"""Components that share a file are kept apart."""

from pathlib import Path

import numpy as np
import pytest

from seisdenoise import denoise
from seisdenoise.methods import METHODS
from seisdenoise.synth import signals
from tests.support import DT, close, info, noisy, ok, read, run, write

pytestmark = pytest.mark.usefixtures("here")


def shots(components):
    """(shot, station, component, time), and the index of each along the traces."""
    records = [[noisy((30,), 100, 6, 9 * k + c, signals.shot)[1] * 10**c for c in range(components)] for k in range(2)]
    return np.array(records).transpose(0, 2, 1, 3), np.indices((2, 30, components)).reshape(3, -1)


def apart(data, method="ssa"):
    if METHODS[method].joint:
        return np.stack([denoise(shot.swapaxes(0, 1), DT, method).swapaxes(0, 1) for shot in data])
    return np.array(
        [[denoise(part, DT, method, data_kind="shot") for part in shot.swapaxes(0, 1)] for shot in data]
    ).swapaxes(1, 2)


def filtered(data, headers, *options, method="ssa"):
    ok("filter", write("in.sgy", data, headers), "out.sgy", "--method", method, "--overwrite", *options)
    return read("out.sgy", data.shape)


@pytest.mark.parametrize("method", METHODS)
def test_for_every_method(method):
    data, (shot, station, part) = shots(3)
    headers = {9: shot + 1, 13: 3 * station + part, 29: 12 + part}
    assert np.array_equal(filtered(data, headers, method=method), apart(data, method))


@pytest.mark.parametrize(
    ("components", "marks"),
    [(2, (29, [11, 12])), (4, (29, [11, 12, 13, 14])), (2, (29, [1, 12])), (3, (25, [1, 2, 3])), (2, (41, [7, 3]))],
)
def test_by_trace_code_or_by_any_word(components, marks):
    data, (shot, station, part) = shots(components)
    headers = {9: shot + 1, 13: components * station + part, 37: 12 * station, marks[0]: np.array(marks[1])[part]}
    assert np.array_equal(filtered(data, headers), apart(data))
    assert info("in.sgy")["geometry"]["components"] == components
    assert info("in.sgy", "--component", "none")["geometry"]["components"] == 1


def test_a_dead_trace_keeps_its_place_in_its_component():
    data, (shot, station, part) = shots(2)
    dead = (station == 7) & (part == 1) | (shot + station + part == 0)
    result = filtered(data, {9: shot + 1, 37: 12 * station, 29: np.where(dead, 2, 11 + part)}, "--gather", "ffid")
    live = ~dead.reshape(2, 30, 2)
    assert np.array_equal(result[live], apart(data * live[..., None])[live])


def test_components_that_do_not_match_are_still_kept_apart():
    data, (shot, station, part) = shots(2)
    kept = (station < 25) | (part == 0)
    headers = {9: shot[kept] + 1, 37: 12 * station[kept], 29: 11 + part[kept]}
    result = filtered(data.reshape(-1, 100)[kept], headers)
    for k, c in np.ndindex(2, 2):
        assert np.array_equal(result[((shot == k) & (part == c))[kept]], denoise(data[k, : 30 - 5 * c, c], DT, "ssa"))


def test_in_a_stream():
    data, (shot, station, part) = shots(3)
    content = write("in.su", data, {9: shot + 1, 37: 12 * station, 29: 12 + part}).read_bytes()
    result = run("filter", "-", "-", "--gather", "ffid", "--method", "ssa", feed=content)
    Path("out.su").write_bytes(result.out)
    assert ("as they arrive" in result.err, result.err.count("3 components by trid")) == (True, 1)
    assert close(read("out.su", data.shape), apart(data))
