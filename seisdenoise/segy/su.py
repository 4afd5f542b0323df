"""Seismic Unix data: trace records with no file header, in either byte order."""

import io
import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from seisdenoise.errors import SeisdenoiseError
from seisdenoise.reporter import Warn
from seisdenoise.segy.confirmation import Peek
from seisdenoise.segy.keys import HEADER_BYTES, HeaderKey
from seisdenoise.segy.layout import ORDERS, Endian, Layout, ReadOptions
from seisdenoise.segy.samples import IEEE

# Samples can look like one header by chance, but not like this many in a row.
HEADERS_FOLLOWED = 4
D1 = HeaderKey(181, 4, "d1", floats="ieee")


def _word(header: bytes, byte: int, endian: Endian) -> int:
    return int.from_bytes(header[byte - 1 : byte + 1], endian)


def _oddness(record: bytes, endian: Endian) -> float:
    """Swapped bytes make header integers large and sample sizes erratic."""
    order = ORDERS[endian]
    integers = np.frombuffer(record, f"{order}i4", 10).astype(float)
    exponents = (np.frombuffer(record, f"{order}u4", offset=HEADER_BYTES) >> 23 & 255).astype(float)
    exponents = exponents[exponents > 0]
    return float(np.log2(1 + abs(integers)).mean() + (abs(exponents - 127).mean() if exponents.size else 0) / 4
                 + (exponents.std() if exponents.size else 0))  # fmt: skip


def _leads_on(peek: Peek, count: int) -> bool:
    """Whether traces of `count` samples lead from the first header to others like it, or to the very end."""
    size, stated = HEADER_BYTES + 4 * count, peek(114, 2)
    for trace in range(1, HEADERS_FOLLOWED + 1):
        following = peek(trace * size - 1, HEADER_BYTES + 1)
        if len(following) <= HEADER_BYTES:
            # What is cut short after a second trace is reported, as truncated, by whoever reads it.
            return len(following) == 1 or trace > 1
        if following[115:117] != stated:
            return False
    return True


def _interval_s(name: str, header: bytes, endian: Endian, warn: Warn) -> float | None:
    if microseconds := _word(header, 117, endian):
        return microseconds / 1e6
    # SU's own programs keep the interval of depth data, and of very fine sampling, in d1. Others keep anything there.
    d1 = float(D1.read(np.frombuffer(header, np.uint8)[None], ORDERS[endian])[0])
    if 1e-12 < d1 < 1e4 and np.float32(rounded := float(f"{d1:.5g}")) == d1:
        warn(f"{name}: the headers have no dt; using d1, {rounded:g}, as the interval in seconds (--dt overrides)")
        return rounded
    return None


def su_layout(name: str, peek: Peek, options: ReadOptions, warn: Warn) -> Layout | None:
    """The layout, with no trace count, under which the first trace leads to further ones or to the end."""
    header = peek(0, HEADER_BYTES)
    counts = {endian: _word(header, 115, endian) for endian in ([options.endian] if options.endian else ORDERS)}
    fitting: list[tuple[float, Endian]] = []
    # The shorter trace comes first, so that a pipe is not read further than it must be.
    for endian, count in sorted(counts.items(), key=lambda item: item[1]):
        if len(header) < HEADER_BYTES or not count or (fitting and count != counts[fitting[0][1]]):
            break
        if _leads_on(peek, count):
            fitting.append((_oddness(peek(0, HEADER_BYTES + 4 * count), endian), endian))
    if not fitting:
        return None
    endian = min(fitting)[1]
    interval_s = options.interval_s or _interval_s(name, header, endian, warn)
    layout = Layout("SU", endian, options.format or IEEE, counts[endian], interval_s, HEADER_BYTES, 0, 0)
    return replace(layout, uses_trace_codes=options.trace_codes is not False)


def not_su(name: str, peek: Peek) -> SeisdenoiseError:
    header = peek(0, HEADER_BYTES)
    counts = " or ".join(str(_word(header, 115, endian)) for endian in ORDERS)
    return SeisdenoiseError(
        f"{name}: not whole SU traces of one length: the first header gives {counts} samples, and no further traces "
        "like it follow. It may be truncated, vary in trace length (pad with suvlength) or be SEG-Y"
    )


class SuStream:
    """SU traces from a pipe, read as they arrive."""

    def __init__(self, stream: io.RawIOBase, name: str, options: ReadOptions, warn: Warn) -> None:
        self._stream, self._buffer, self.name = stream, bytearray(), name
        if not self._peek(0, 1):
            raise SeisdenoiseError(f"{name}: no traces arrived; check the command before the pipe")
        layout = su_layout(name, self._peek, options, warn)
        if layout is None:
            raise not_su(name, self._peek)
        self.layout = layout

    def _peek(self, start: int, count: int) -> bytes:
        while len(self._buffer) < start + count and (more := self._stream.read(2**20)):
            self._buffer += more
        return bytes(self._buffer[start : start + count])

    def _records(self) -> Iterator[np.ndarray]:
        size, count, first_length = self.layout.record_bytes, 0, self._peek(114, 2)
        while left := len(self._peek(0, size)):
            whole = len(self._buffer) // size
            records = np.frombuffer(self._peek(0, whole * size), np.uint8).reshape(whole, size)
            odd = np.flatnonzero((records[:, 114:116] != list(first_length)).any(axis=1))
            if odd.size or not whole:
                cause = "has another length than the first" if whole else f"ends after {left} of its {size} bytes"
                trace = count + (odd[0] if whole else 0) + 1
                raise SeisdenoiseError(f"{self.name}: trace {trace} {cause}; check the command before the pipe")
            del self._buffer[: whole * size]
            count += whole
            yield records

    def unread(self) -> bytes:
        """What has been taken from the pipe and not yet given out."""
        return bytes(self._buffer)

    def _keys_ahead(self, keys: tuple[HeaderKey, ...], most_bytes: int) -> Iterator[tuple[float, ...]]:
        """The keys' values on the coming traces, none of which is taken from the stream."""
        for start in range(0, most_bytes, self.layout.record_bytes):
            header = np.frombuffer(self._peek(start, HEADER_BYTES), np.uint8)[None]
            if header.size < HEADER_BYTES:
                return
            yield tuple(key.read(header, self.layout.order).item() for key in keys)

    def starts_sorted_by(self, keys: tuple[HeaderKey, ...], most_bytes: int) -> bool:
        """Look ahead until two traces have the same keys. In a sorted stream they are adjacent."""
        last_seen: dict[tuple[float, ...], int] = {}
        for trace, values in enumerate(self._keys_ahead(keys, most_bytes)):
            if values in last_seen:
                return last_seen[values] == trace - 1
            last_seen[values] = trace
        return len(self._buffer) < most_bytes

    def first_gather(self, keys: tuple[HeaderKey, ...], most_bytes: int) -> np.ndarray:
        """Its whole records, which stay in the stream."""
        _, run = next(itertools.groupby(self._keys_ahead(keys, most_bytes)))
        size = self.layout.record_bytes
        content = self._peek(0, size * sum(1 for _ in run))
        return np.frombuffer(content, np.uint8, len(content) // size * size).reshape(-1, size)

    def gathers(self, keys: tuple[HeaderKey, ...], most_bytes: int, warn: Warn) -> Iterator[np.ndarray]:
        """The records of each run of traces over which the keys keep their values."""
        held: list[np.ndarray] = []
        ended: set[tuple[int, ...]] = set()
        held_bytes, current = 0, tuple[int, ...]()
        for records in self._records():
            values = np.stack([key.read(records, self.layout.order) for key in keys], axis=1)
            changes = np.flatnonzero((values[1:] != values[:-1]).any(axis=1)) + 1
            for start, run in zip([0, *changes], np.split(records, changes), strict=True):
                if held and tuple(values[start].tolist()) != current:
                    yield np.concatenate(held)
                    held, held_bytes = [], 0
                    ended.add(current)
                    if tuple(values[start].tolist()) in ended:
                        warn(
                            f"{self.name}: is not sorted by {', '.join(map(str, keys))}, so parts of a gather are "
                            "filtered apart; sort it with susort, or filter a file"
                        )
                held.append(run)
                held_bytes, current = held_bytes + run.nbytes, tuple(values[start].tolist())
                if held_bytes > most_bytes:
                    raise SeisdenoiseError(
                        f"{self.name}: the gather with {keys[0]} {current[0]} is too large to hold; "
                        "check --gather, raise --memory, or filter a file"
                    )
        if held:
            yield np.concatenate(held)
