"""Find how a header word holds its number: as an integer, as a float, or in the other byte order.

Interpretation systems write line numbers as floats. SU's `segyread` converts only bytes 1-180 to the machine's byte
order, so that the rest reach a little-endian pipe still big-endian.
"""

from dataclasses import replace

import numpy as np

from seisdenoise.segy.keys import HeaderKey
from seisdenoise.segy.layout import Layout

LAST_CONVERTED_BYTE = 180
# Floats that could be line numbers or coordinates. Read as integers, all of them are over 9e8.
LEAST_FLOAT, MOST_FLOAT = 1e-3, 1e9
# Line numbers may skip some.
EVENLY_SPACED = 0.8


def evenness(values: np.ndarray) -> float:
    """The share of the distinct values that are the usual step apart."""
    gaps = np.diff(np.unique(values).astype(float))
    return float(np.mean(abs(gaps - np.median(gaps)) <= 1e-3 * gaps)) if gaps.size else 1.0


def _could_be_floats(values: np.ndarray) -> bool:
    sizes = abs(values[values != 0])
    return bool(sizes.size) and bool(np.mean((sizes >= LEAST_FLOAT) & (sizes <= MOST_FLOAT)) > 0.95)


def key_as_stored(key: HeaderKey, headers: np.ndarray, layout: Layout) -> HeaderKey:
    """The key with the reading that gives the tidiest values in these headers."""
    if key.floats:
        return key
    orders = (False, True) if layout.kind == "SU" and key.byte > LAST_CONVERTED_BYTE else (False,)
    readings = {}
    for swapped in orders:
        integers = replace(key, swapped=swapped)
        readings[swapped, ""] = words = integers.read(headers, layout.order)
        if key.width == 4 and np.median(abs(words[words != 0].astype(float)) if words.any() else 0) > 9e8:
            for floats in ("ieee", "ibm"):
                if _could_be_floats(values := replace(integers, floats=floats).read(headers, layout.order)):
                    readings[swapped, floats] = values
    if len(readings) == 1:
        return key

    def untidiness(reading: tuple[bool, str]) -> tuple:
        values = readings[reading].astype(float)
        if (even := evenness(values)) >= EVENLY_SPACED:
            return 0, not (values == np.rint(values)).all(), -even, np.median(abs(values))
        # Coordinates: wrong bytes scatter them over the whole range. IBM is the rarer float.
        return 1, round(np.ptp(values) / (np.median(abs(values)) or 1), 1) >= 1, ("ieee", "", "ibm").index(reading[1])

    swapped, floats = min(readings, key=untidiness)
    return replace(key, swapped=swapped, floats=floats)
