"""Trace records, as rows of bytes: what kind of trace each is, its samples, and its filtered form."""

import numpy as np

from seisdenoise.errors import SeisdenoiseError
from seisdenoise.segy.keys import TRACE_KIND
from seisdenoise.segy.layout import Layout
from seisdenoise.segy.samples import IBM, decode, encode

LIVE_CODE = 1
DEAD_CODES = (2, 3)  # dead, dummy
# Time break, uphole, sweep, timing, water break, gun signatures; vibrator signals; velocity tables.
AUXILIARY_CODES = (*range(4, 11), *range(18, 26))
SU_AUXILIARY_CODES = tuple(range(4, 9))


class BadSampleError(SeisdenoiseError):
    def __init__(self, message: str, trace: int = 0) -> None:
        super().__init__(message)
        self.trace = trace


def is_dead(kinds: np.ndarray) -> np.ndarray:
    return np.isin(kinds, DEAD_CODES)


def is_auxiliary(kinds: np.ndarray, layout: Layout) -> np.ndarray:
    return np.isin(kinds, SU_AUXILIARY_CODES if layout.kind == "SU" else AUXILIARY_CODES)


def raw_samples(records: np.ndarray, layout: Layout) -> np.ndarray:
    return decode(records[:, layout.header_bytes :], layout.format, layout.order)


def checked_samples(samples: np.ndarray, layout: Layout, zero_bad: bool, name: str, numbers: np.ndarray) -> np.ndarray:
    """Finite samples. `numbers` are the traces' places in the file, for the error."""
    finite = np.isfinite(samples)
    if finite.all():
        return samples
    if zero_bad:
        return np.where(finite, samples, 0)
    row, sample = np.argwhere(~finite)[0]
    what = "NaN" if np.isnan(samples[row, sample]) else "too large" if layout.format == IBM else "infinite"
    raise BadSampleError(
        f"{name}: trace {numbers[row] + 1}, sample {sample + 1} is {what}; --bad-samples zero replaces such samples "
        "with zeros, and --format corrects a wrong format code",
        int(numbers[row]),
    )


def with_samples(
    records: np.ndarray, layout: Layout, samples: np.ndarray, revived: np.ndarray | None = None
) -> np.ndarray:
    """Output records: the input's headers with new samples. `revived` traces are marked live."""
    written = layout.written()
    out = np.empty((len(records), written.record_bytes), np.uint8)
    out[:, : layout.header_bytes] = records[:, : layout.header_bytes]
    encode(samples, written.format, written.order, out[:, layout.header_bytes :])
    if revived is not None:
        kinds = TRACE_KIND.read(records, layout.order)
        TRACE_KIND.write(out, layout.order, np.where(revived & is_dead(kinds), LIVE_CODE, kinds))
    return out
