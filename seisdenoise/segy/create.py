"""New SEG-Y files: rev 1, big-endian IEEE."""

import struct
from collections.abc import Mapping, Sequence

import numpy as np

from seisdenoise.segy.keys import HEADER_BYTES, INTERVAL, SAMPLE_COUNT, TRACE_KIND, HeaderKey
from seisdenoise.segy.samples import IEEE
from seisdenoise.segy.trace_codes import LIVE_CODE

TRACE_NUMBER = HeaderKey(1, 4, "tracl")


def file_header(samples: int, interval_s: float, text: Sequence[str]) -> bytes:
    cards = [*text, *[""] * (38 - len(text)), "SEG Y REV1", "END TEXTUAL HEADER"]
    binary = bytearray(400)
    struct.pack_into(">H2xH2xH", binary, 16, round(interval_s * 1e6), samples, IEEE)
    struct.pack_into(">HH", binary, 300, 0x0100, 1)
    return "".join(f"C{n:2} {card:76.76}" for n, card in enumerate(cards, 1)).encode("cp037", "replace") + binary


def trace_records(traces: np.ndarray, interval_s: float, headers: Mapping[HeaderKey, np.ndarray | int]) -> bytes:
    count, samples = traces.shape
    records = np.hstack([np.zeros((count, HEADER_BYTES), np.uint8), traces.astype(">f4", order="C").view(np.uint8)])
    usual: dict[HeaderKey, np.ndarray | int] = {TRACE_NUMBER: np.arange(count) + 1, TRACE_KIND: LIVE_CODE}
    for key, values in {**usual, SAMPLE_COUNT: samples, INTERVAL: round(interval_s * 1e6), **headers}.items():
        key.write(records, ">", values)
    return records.tobytes()
