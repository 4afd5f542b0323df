"""segyio reads whatever it reads correctly, and our own decoding gives the same samples."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import segyio

from seisdenoise.segy.files import TraceFile
from seisdenoise.segy.layout import ReadOptions
from seisdenoise.segy.samples import FORMATS
from tests.support import ibm_value, noisy, ok, public, write

pytestmark = pytest.mark.usefixtures("here")
DATA = (noisy((24,), 60)[1] * 10).round().clip(-60, 60) + 60
REV2 = (3501, "B", 2)


def opened(path, **options):
    return TraceFile.open(Path(path), ReadOptions(**options), lambda _: None)


def by_both_readers(file):
    """Of runs and single traces alike."""
    numbers = np.flatnonzero(np.arange(file.layout.traces) % 7 % 4 != 2)
    return [own.read(numbers).stored for own in (file, replace(file, segyio_obstacle="a test"))]


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize(("name", "code"), [*(("in.sgy", code) for code in FORMATS), ("in.su", 5)])
def test_every_format_that_segyio_knows_goes_through_it(name, code, order):
    file = opened(write(name, DATA, code=code, order=order))
    assert file.reader == ("built-in" if code in (7, 15) else "segyio")
    assert np.array_equal(file.read(np.arange(24)).stored, DATA)
    assert np.array_equal(*by_both_readers(file))


def test_the_samples_that_are_filtered_are_segyios(monkeypatch):
    read = segyio.trace.RawTrace.__getitem__
    monkeypatch.setattr(segyio.trace.RawTrace, "__getitem__", lambda self, traces: -read(self, traces))
    assert np.array_equal(opened(write("in.sgy", DATA)).read(np.arange(24)).stored, -DATA)


@pytest.mark.parametrize(
    ("name", "options", "reading"),
    [
        ("in.sgy", {"extra": 2, "binary": [REV2, (3507, "I", 2)]}, {}),
        ("in.sgy", {"extended": "((SEG: EndText))".ljust(3200).encode(), "binary": [(3505, "h", -1)]}, {}),
        ("in.sgy", {"binary": [(3505, "h", 3)]}, {}),  # segyio would skip 20 traces
        ("in.sgy", {"binary": [(3221, "H", 180)]}, {}),  # and here read 12 long ones
        ("in.sgy", {"trailer": bytes(9600), "binary": [REV2, (3529, "i", 3)]}, {}),
        ("in.sgy", {"binary": [(3225, "H", 1)]}, {"format": 5}),
        ("in.su", {"code": 2}, {"format": 2}),
        (os.fsdecode(b"d\xe9j\xe0.sgy"), {}, {}),
    ],
)
def test_where_segyio_is_wrong_the_samples_are_still_right(name, options, reading):
    file = opened(write(name, DATA, **options), **reading)
    assert file.reader == "built-in"
    assert np.array_equal(file.read(np.arange(24)).stored, DATA)


@pytest.mark.parametrize("order", "><")
def test_one_unnormalised_ibm_word_is_right_under_segyio(order):
    path, words = write("in.sgy", DATA, code=1, order=order), [0x42010000, 0x20100000, 0x60FFFFFF]
    path.write_bytes(path.read_bytes()[:-12] + np.array(words, f"{order}u4").tobytes())
    assert opened(path).reader == "segyio"
    assert opened(path).read(np.array([23])).stored[0, -3:].tolist() == [np.float32(ibm_value(x)) for x in words]


def test_info_names_the_reader():
    assert "reader: segyio\n" in ok("info", write("in.sgy", DATA)).out
    assert "reader: built-in, because segyio does not read 24-bit" in ok("info", write("7.sgy", DATA, code=7)).out
    assert json.loads(ok("info", "in.sgy", "--json").out)["reader"] == "segyio"


def test_the_readers_agree_on_the_public_files():
    files = [opened(path) for folder in ("field", "formats/readable") for path in sorted(public(folder).iterdir())]
    for file in files:
        assert np.array_equal(*by_both_readers(file)), file.name
    assert [file.path.name for file in files if file.reader != "segyio"] == [
        "Format7msb.sgy",
        "stanzas-unknown-count.sgy",
        "trace-header-extension1.sgy",
    ]


def test_very_long_traces_are_read_without_segyio_and_keep_their_level():
    data = 1000 + np.random.default_rng(0).normal(size=(2, 300_000)).astype("f4")
    file = opened(write("in.sgy", data, binary=[(3269, "i", 300_000), (3501, "B", 2)]))
    assert (file.reader, file.habits.level) == ("built-in", pytest.approx(1000, abs=0.05))
    assert np.allclose(file.read(np.arange(2)).values + file.habits.level, data, atol=1e-3)
