"""Velocity tables and horizons, as people save them."""

from pathlib import Path

import numpy as np
import pytest

from seisdenoise import SeisdenoiseError
from seisdenoise.job.picks import read_horizon, read_velocities

pytestmark = pytest.mark.usefixtures("here")
PLAIN = "10 0 1500\n10 1000.5 2500\n20 0 1700\n20 1000.5 2700\n"
SAVED = {
    "commas": PLAIN.replace(" ", ",").encode(),
    "commas and spaces": PLAIN.replace(" ", ", ").encode(),
    "tabs and CRLF": PLAIN.replace(" ", "\t").replace("\n", "\r\n").encode(),
    "old Macintosh": PLAIN.replace("\n", "\r").encode(),
    "a byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16 with a title": ("CDP\tTime (ms)\tVrms (m/s)\n" + PLAIN.replace(" ", "\t")).encode("utf-16"),
    "a heading in another code page": ("Línea 7, 2019\n---\ncdp t v\n" + PLAIN).encode("cp1252"),
    "semicolons and decimal commas": PLAIN.replace(" ", ";").replace(".", ",").encode(),
    "spaces and decimal commas": PLAIN.replace(".", ",").encode(),
    "quotes and empty cells": "".join(
        f'"{a}","{b}","{c}",,\n,,,\n' for a, b, c in map(str.split, PLAIN.splitlines())
    ).encode(),
    "comments and blank lines": ("# picked twice\n\n" + PLAIN.replace("\n", "  # checked\n\n")).encode(),
    "remarks": ("cdp,time,velocity,note\n" + PLAIN.replace(" ", ",").replace("\n", ",checked\n")).encode(),
    "each cdp once": b"cdp,time,velocity\n10,0,1500\n,1000.5,2500\n20,0,1700\n,1000.5,2700",
    "other column order": b"Vel_m/s,TWT_ms,CMP\n2700,1000.5,20\n1700,0,20\n1500,0,10\n2500,1.0005e3,10\n",
}


@pytest.mark.parametrize("name", SAVED)
def test_tables_read_alike(name):
    Path("v.txt").write_bytes(SAVED[name])
    speeds = read_velocities(Path("v.txt")).at(np.array([10, 15, 20, 99]), np.array([0, 500.25, 1000.5, 5000]))
    assert speeds == pytest.approx([1500, 2100, 2700, 2700])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows of numbers"),
        ("1500\n1600", "has 1 columns"),
        ("0 1500\n1000 2OOO", "line 2: '2OOO' is not a number"),
        ("0 1500\n1000 inf", "line 2: 'inf' is not a number"),
        ("0 15OO\n1000 2000", "line 1: '15OO' is not a number"),
        ("0 1500\n1000 2000 3", "line 2: has 3 of the 2 columns"),
        ("1,0,1500\n1,1000,\n", "line 2: has 2 of the 3 columns"),
        ("1,0,1500\n1,,2500\n", "line 2: has 2 of the 3 columns"),
        ("1 0 1500\n1 1000 n/a\n", "line 2: has 2 of the 3 columns"),
        ("0\t1,500\n1000\t2,000", "may mark decimals or thousands"),
        ("0 1500\n1000 0", "line 2: a time must be"),
        ("0 1500\n0 1600", "line 2: gives another value for the place on line 1"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(text, message):
    Path("v.txt").write_text(text)
    with pytest.raises(SeisdenoiseError, match=f"v.txt.*{message}"):
        read_velocities(Path("v.txt"))


def test_a_horizon_may_name_its_keys_or_carry_coordinates():
    Path("a.txt").write_text("ffid,channel,time\n1,1,100\n1,3,200\n")
    Path("b.txt").write_text("1 1 605000.5 6073000.25 100\n1 3 605025.5 6073000.25 200\n")
    named, exported = read_horizon(Path("a.txt")), read_horizon(Path("b.txt"))
    assert [key.byte for key in named.keys] == [9, 13]
    assert (exported.keys, exported.key_count) == ((), 2)
    assert named.times_ms.along(1, np.array(2)) == exported.times_ms.along(1, np.array(2)) == 150
