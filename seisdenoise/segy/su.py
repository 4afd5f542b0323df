"""Seismic Unix data: trace records with no file header, in either byte order."""

import io
from collections.abc import Callable, Iterator

import numpy as np

from seisdenoise.errors import SeisdenoiseError
from seisdenoise.segy.keys import HEADER_BYTES, HeaderKey
from seisdenoise.segy.layout import ORDERS, Endian, Layout, ReadOptions
from seisdenoise.segy.samples import IEEE

# peek(start, count) gives those bytes, or fewer where the data ends.
Peek = Callable[[int, int], bytes]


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


def su_layout(peek: Peek, options: ReadOptions) -> Layout | None:
    """The layout, with no trace count, under which the first trace leads to a second or to the end."""
    header = peek(0, HEADER_BYTES)
    counts = {endian: _word(header, 115, endian) for endian in ([options.endian] if options.endian else ORDERS)}
    fitting: list[tuple[float, Endian]] = []
    # The shorter trace comes first, so that a pipe is not read further than it must be.
    for endian, count in sorted(counts.items(), key=lambda item: item[1]):
        if len(header) < HEADER_BYTES or not count or (fitting and count != counts[fitting[0][1]]):
            break
        size = HEADER_BYTES + 4 * count
        record, following = peek(0, size), peek(size, HEADER_BYTES)
        if len(record) == size and (not following or following[114:116] == header[114:116]):
            fitting.append((_oddness(record, endian), endian))
    if not fitting:
        return None
    endian = min(fitting)[1]
    interval_s = options.interval_s or _word(header, 117, endian) / 1e6 or None
    return Layout("SU", endian, options.format or IEEE, counts[endian], interval_s, HEADER_BYTES, 0, 0)


def not_su(name: str, peek: Peek) -> SeisdenoiseError:
    header = peek(0, HEADER_BYTES)
    counts = " or ".join(str(_word(header, 115, endian)) for endian in ORDERS)
    return SeisdenoiseError(
        f"{name}: not whole SU traces of one length: the first header gives {counts} samples, and no second trace "
        "like it follows. It may be truncated, vary in trace length (pad with suvlength) or be SEG-Y"
    )


class SuStream:
    """SU traces from a pipe, read as they arrive."""

    def __init__(self, stream: io.RawIOBase, name: str, options: ReadOptions) -> None:
        self._stream, self._buffer, self.name = stream, bytearray(), name
        if not self._peek(0, 1):
            raise SeisdenoiseError(f"{name}: no traces arrived; check the command before the pipe")
        layout = su_layout(self._peek, options)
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

    def starts_sorted_by(self, keys: tuple[HeaderKey, ...], most_bytes: int) -> bool:
        """Look ahead until two traces have the same keys. In a sorted stream they are adjacent."""
        last_seen: dict[tuple[int, ...], int] = {}
        for trace, start in enumerate(range(0, most_bytes, self.layout.record_bytes)):
            header = np.frombuffer(self._peek(start, HEADER_BYTES), np.uint8)[None]
            if header.size < HEADER_BYTES:
                return True
            values = tuple(int(key.read(header, self.layout.order)[0]) for key in keys)
            if values in last_seen:
                return last_seen[values] == trace - 1
            last_seen[values] = trace
        return False

    def gathers(
        self, keys: tuple[HeaderKey, ...], most_bytes: int, warn: Callable[[str], None]
    ) -> Iterator[np.ndarray]:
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
