"""Trace records, as rows of bytes: their samples, and their filtered form."""

import numpy as np

from seisdenoise.errors import SeisdenoiseError
from seisdenoise.segy.layout import Layout
from seisdenoise.segy.samples import IBM, decode, encode
from seisdenoise.segy.trace_codes import mark_live


class BadSampleError(SeisdenoiseError):
    def __init__(self, message: str, trace: int = 0) -> None:
        super().__init__(message)
        self.trace = trace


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
        mark_live(out, layout, revived)
    return out
