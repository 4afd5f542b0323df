"""Layouts that the file's size or first header alone would get wrong."""

import struct

import numpy as np
import pytest

from seisdenoise import denoise
from tests.support import DT, call, info, names, noisy, ok, read, run, split, write

pytestmark = pytest.mark.usefixtures("here")
DATA = noisy((200,), 300)[1]
SSA = ("--method", "ssa", "--overwrite")
REV2 = (3501, "B", 2)


def refusal(path, *options):
    result = call("filter", path, "out.sgy", *SSA, *options)
    assert (result.code, "out.sgy" in names(".")) == (1, False)
    return result.err


@pytest.mark.parametrize(("extra", "counted"), [(1, 1), (1, 0), (0, None)])
def test_byte_3507_is_only_the_most_extra_headers(extra, counted):
    """With one extension these 200 traces are as long as 175 with two."""
    headers = {} if counted is None else {(240 + 157, "u2"): counted}
    write("in.sgy", DATA, headers, extra=extra, binary=[REV2, (3502, "B", 1), (3507, "H", 2)])
    ok("filter", "in.sgy", "out.sgy", *SSA)
    size = 240 * (1 + extra)
    assert np.array_equal(split("out.sgy", 300, header=size)[1], split("in.sgy", 300, header=size)[1])
    assert np.allclose(read("out.sgy", DATA.shape, header=size), denoise(DATA, DT, "ssa"), atol=1e-5)


@pytest.mark.parametrize("headers", [{}, {115: 0, 117: 0}], ids=["counted", "no counts"])
@pytest.mark.parametrize("mute", [0, 150])
def test_floats_under_the_code_of_short_integers(headers, mute):
    """These 120 traces are as long as 195 of 2-byte samples."""
    write("in.sgy", DATA[:120, :200] * (np.arange(200) >= mute), headers, binary=[(3225, "H", 3)])
    assert "samples of 4 bytes would put them; give --format as one of 1 (ibm), 2 (int32), 5 (ieee)" in refusal(
        "in.sgy"
    )
    assert "format 3 (16-bit integer) is wrong" in refusal("in.sgy", "--format", 3)
    assert info("in.sgy", "--format", 5)["traces"] == 120


def test_a_size_that_fits_by_chance_is_not_enough():
    write("in.sgy", DATA[:120, :200], {115: 70}, binary=[(3221, "H", 70)])
    assert "later trace headers" in refusal("in.sgy")


@pytest.mark.parametrize("samples", [65536, 70000, 140000])
def test_sample_counts_that_have_wrapped_round(samples):
    data = np.resize(DATA, (3, samples))
    found = info(write("in.sgy", data))
    assert (found["samples"], found["traces"], f"using {samples}" in found["warnings"][0]) == (samples, 3, True)
    assert found["amplitude"]["max"] == data.max()


def test_swapped_byte_pairs_are_refused_by_name():
    content = np.frombuffer(write("in.sgy", DATA, binary=[(3297, "I", 0x01020304)]).read_bytes(), ">u2")
    content.astype("<u2").tofile("in.sgy")
    assert "byte pairs are swapped" in refusal("in.sgy")


@pytest.mark.parametrize("samples", [1024, 2048, 4096])
def test_big_endian_su_whose_samples_look_like_a_second_header(samples):
    data = (np.resize(DATA, (6, samples)) * 1e5).round()
    # Read in the other order, the trace is samples / 256 long, and this sample lies under the next header's count.
    data[0, samples // 256 + 28] = struct.unpack(">f", b"\x47\x80" + samples.to_bytes(2))[0]
    content = write("in.su", data).read_bytes()
    assert (info("in.su")["samples"], info("in.su")["endian"]) == (samples, "big")
    assert len(run("filter", "-", "-", "--gather", "ffid", *SSA, feed=content).out) == len(content)


def test_a_tape_label_is_kept(here):
    label = b"0001SY1.0RECORD   32767".ljust(128)
    whole = write("in.sgy", (DATA * 100).round(), code=3).read_bytes()
    ok("filter", "in.sgy", "plain.sgy", *SSA)
    (here / "in.sgy").write_bytes(label + whole)
    ok("filter", "in.sgy", "out.sgy", *SSA)
    assert (here / "out.sgy").read_bytes() == label + (here / "plain.sgy").read_bytes()
    assert info("in.sgy")["text"]["lines"] == ["C01 test"]


def test_an_interval_only_in_the_first_extension_or_in_d1():
    write("in.sgy", DATA, {(240 + 145, "f8"): 0.25}, dt_us=0, extra=1, binary=[REV2, (3507, "I", 1)])
    assert info("in.sgy")["interval_ms"] == 0.00025
    assert info(write("in.su", DATA, {(181, "f4"): 0.002}, dt_us=0, order="<"))["interval_ms"] == 2
    assert info(write("in.su", DATA, {(181, ">i4"): 6201919}, dt_us=0, order="<"))["interval_ms"] is None


@pytest.mark.parametrize("name", ["in.sgy", "in.su"])
def test_a_varying_interval_draws_a_warning(name):
    (warning,) = info(write(name, DATA, {117: np.repeat([4000, 2000], 100)}))["warnings"]
    assert "varies between traces, from 2 to 4 ms" in warning


@pytest.mark.parametrize("scale", [1e-3, 1, 1e4])
def test_ibm_labelled_ieee_is_noticed(scale):
    (warning,) = info(write("in.sgy", DATA[:20] * scale, code=1, binary=[(3225, "H", 5)]))["warnings"]
    assert "--format 1" in warning
    for honest in (DATA * scale, (DATA * 20).round(), np.sign(DATA), 1700 + 30 * DATA):
        assert not info(write("in.sgy", honest))["warnings"]


def test_a_name_that_belies_the_content_draws_a_warning(here):
    assert "out.su: will be SEG-Y" in ok("filter", write("in.sgy", DATA), "out.su", *SSA).err
    assert "noise.SEGY: will be SU" in ok("filter", write("in.su", DATA), "o.su", "--diff", "noise.SEGY", *SSA).err
    assert "out.su: is SEG-Y, despite its name" in info("out.su")["warnings"][0]


@pytest.mark.parametrize("key", ["stas", "d1", "d2", "f2"])
def test_more_of_sus_key_names(key):
    byte = {"stas": (135, "i2"), "d1": (181, "f4"), "d2": (189, "f4"), "f2": (193, "f4")}[key]
    assert info(write("in.su", DATA, {byte: np.arange(200) // 50}), "--gather", key)["geometry"]["gathers"] == 4
