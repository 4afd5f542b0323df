"""Work out a file's layout from its first bytes and its size. Byte numbers are those of SEG-Y rev 2."""

import math
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from seisdenoise.errors import SeisdenoiseError
from seisdenoise.segy.keys import HEADER_BYTES
from seisdenoise.segy.layout import FILE_HEADER_BYTES, MOST_SAMPLES, MOST_TRACES, ORDERS, Endian, Layout, ReadOptions
from seisdenoise.segy.samples import FORMATS, IBM, unnormalised
from seisdenoise.segy.su import Peek, not_su, su_layout
from seisdenoise.segy.text import TEXT_BYTES, ends_the_text, is_text

FORMAT_BYTE = 3225
MOST_TEXT_BLOCKS = 32767
_SIGNATURES = {
    b"\x1f\x8b": "gzip; unpack it with gunzip",
    b"PK\x03\x04": "a zip archive; unpack it",
    b"BZh": "bzip2; unpack it with bunzip2",
    b"\xfd7zXZ": "xz; unpack it with unxz",
    b"\x28\xb5\x2f\xfd": "zstd; unpack it with unzstd",
    b"\x55\x3a": "SEG-2; convert it to SEG-Y",
    b"\x3a\x55": "SEG-2; convert it to SEG-Y",
    b"\x89HDF": "HDF5; convert it to SEG-Y",
    b"\x93NUMPY": "a NumPy array; use the Python function denoise",
}
Warn = Callable[[str], None]


@dataclass(frozen=True)
class _Segy:
    name: str
    peek: Peek
    size: int
    head: bytes
    endian: Endian

    def field(self, byte: int, code: str) -> int:
        return struct.unpack_from(ORDERS[self.endian] + code, self.head, byte - 1)[0]

    def trace_field(self, offset: int, byte: int) -> int:
        return struct.unpack(ORDERS[self.endian] + "H", self.peek(offset + byte - 1, 2).ljust(2, b"\0"))[0]

    @property
    def revision(self) -> int:
        major, minor = self.head[3500:3502]
        # Rev 1 made the two bytes one word, which little-endian writers swap.
        major = minor if self.endian == "little" and not major else major
        return major if major <= 2 else 0

    def data_offsets(self) -> Iterator[int]:
        """Where the traces may start, the likeliest first."""
        if self.revision == 2 and FILE_HEADER_BYTES <= self.field(3521, "Q") <= self.size:
            yield self.field(3521, "Q")
        blocks = self.field(3505, "h")
        first_block = self.peek(FILE_HEADER_BYTES, TEXT_BYTES)
        if blocks == -1:
            for count in range(1, MOST_TEXT_BLOCKS):
                block = self.peek(FILE_HEADER_BYTES + (count - 1) * TEXT_BYTES, TEXT_BYTES)
                if ends_the_text(block):
                    yield FILE_HEADER_BYTES + count * TEXT_BYTES
                    return
                if not block:
                    break
            if is_text(first_block):
                raise SeisdenoiseError(
                    f"{self.name}: the extended text headers have no EndText stanza; put their count in bytes 3505-3506"
                )
        # Before rev 1 the count's bytes were unassigned, and junk in them is common.
        counted = [FILE_HEADER_BYTES + blocks * TEXT_BYTES] if blocks > 0 else []
        if is_text(first_block):
            yield from counted or [FILE_HEADER_BYTES]
        elif self.trace_field(FILE_HEADER_BYTES, 115) == self.field(3221, "H"):
            yield from [FILE_HEADER_BYTES, *counted]
        else:
            yield from [*counted, FILE_HEADER_BYTES]

    def header_bytes(self) -> int:
        if self.revision < 2:
            return HEADER_BYTES
        # Rev 2.0 gave this count four bytes. Rev 2.1 cut it to the first two.
        extra = self.field(3507, "H") or (self.field(3509, "H") if self.head[3501] == 0 else 0)
        return HEADER_BYTES * (1 + extra)

    def trailer_sizes(self, offset: int, record: int) -> list[int]:
        blocks = self.field(3529, "i") if self.revision == 2 else 0
        if blocks >= 0:
            return [blocks * TEXT_BYTES]
        if traces := self.field(3513, "Q"):
            rest = self.size - offset - traces * record
            return [rest] if rest >= 0 and rest % TEXT_BYTES == 0 else []
        count = 0
        while count < MOST_TEXT_BLOCKS and (start := self.size - (count + 1) * TEXT_BYTES) > offset:
            if not is_text(self.peek(start, TEXT_BYTES)):
                break
            count += 1
        return [k * TEXT_BYTES for k in range(count, -1, -1)]

    def sample_counts(self, offset: int) -> list[int]:
        extended = self.field(3269, "I") if self.revision == 2 else 0
        counts = [extended or self.field(3221, "H"), self.trace_field(offset, 115)]
        return [count for count in dict.fromkeys(counts) if count]

    def candidates(self, code: int) -> Iterator[Layout]:
        for offset in self.data_offsets():
            for samples in self.sample_counts(offset):
                layout = Layout(
                    "SEG-Y", self.endian, code, samples, None, self.header_bytes(), offset, 0, 0, self.revision
                )
                for trailer in self.trailer_sizes(offset, layout.record_bytes):
                    traces = (self.size - offset - trailer) // layout.record_bytes
                    yield replace(layout, traces=traces, trailer_bytes=trailer)

    def confirmed(self, layout: Layout) -> bool:
        """Whether the second and last trace headers lie where this layout expects them."""
        starts = (layout.data_offset, layout.data_offset + layout.record_bytes, layout.data_end - layout.record_bytes)
        counts = {self.trace_field(start, 115) for start in starts} if layout.traces > 1 else {0}
        return len(counts) == 1 and 0 not in counts

    def interval_s(self, layout: Layout, warn: Warn) -> float | None:
        binary: float = self.field(3217, "H")
        if self.revision == 2 and math.isfinite(extended := self.field(3273, "d")) and 1e-9 < extended < 1e12:
            return extended / 1e6
        trace = self.trace_field(layout.data_offset, 117)
        if binary and trace and binary != trace:
            warn(
                f"{self.name}: the binary header gives {binary / 1000:g} ms per sample and the trace header "
                f"{trace / 1000:g} ms; using {binary / 1000:g} ms (--dt overrides)"
            )
        elif trace and not binary:
            warn(f"{self.name}: the binary header has no sample interval; using the trace header's {trace / 1000:g} ms")
        return (binary or trace) / 1e6 or None


def varying_length(name: str, peek: Peek, layout: Layout, size: int) -> SeisdenoiseError | None:
    """The error for a file whose headers lead from trace to trace, but by unequal steps."""
    offset, first, example, trace = layout.data_offset, None, None, 0
    while offset < size - layout.trailer_bytes and trace < 10**6:
        count = struct.unpack(layout.order + "H", peek(offset + 114, 2).ljust(2, b"\0"))[0]
        trace += 1
        first = first or count
        if not count:
            return None
        if count != first and example is None:
            example = f"trace 1 has {first} samples and trace {trace} has {count}"
        offset += layout.header_bytes + count * FORMATS[layout.format].width
    if example and (offset == size - layout.trailer_bytes or trace == 10**6):
        return SeisdenoiseError(f"{name}: the trace length varies ({example}); pad the traces to one length")
    return None


def _misfit(name: str, peek: Peek, layout: Layout, size: int) -> SeisdenoiseError:
    if layout.traces < 0:
        return SeisdenoiseError(
            f"{name}: truncated: its headers take {layout.data_offset + layout.trailer_bytes:,} bytes and it has "
            f"{size:,}; copy it again"
        )
    return varying_length(name, peek, layout, size) or SeisdenoiseError(
        f"{name}: truncated, or has stray bytes: its size is {size:,} bytes, but traces of {layout.samples:,} samples "
        f"({FORMATS[layout.format].description}) make {layout.file_bytes:,} for {layout.traces:,} or "
        f"{layout.file_bytes + layout.record_bytes:,} for {layout.traces + 1:,}. Copy it again or cut it to whole "
        "traces; if the header's format is wrong, give --format"
    )


def _segy_endian(head: bytes) -> Endian:
    for endian in ORDERS:
        if head[3296:3300] == (0x01020304).to_bytes(4, endian):
            return endian
    low, high = head[FORMAT_BYTE], head[FORMAT_BYTE - 1]
    return "little" if high and not low else "big"


def _segy_layout(name: str, peek: Peek, size: int, options: ReadOptions, warn: Warn) -> Layout:
    head = peek(0, FILE_HEADER_BYTES)
    if size < FILE_HEADER_BYTES:
        raise SeisdenoiseError(f"{name}: {size:,} bytes is less than SEG-Y's 3,600 bytes of headers; copy it again")
    files = [_Segy(name, peek, size, head, options.endian or _segy_endian(head))]
    if size in files[0].data_offsets():
        raise SeisdenoiseError(f"{name}: has headers but no traces; export or copy it again")
    stated = files[0].field(FORMAT_BYTE, "H")
    code = options.format or stated
    if code not in FORMATS:
        what = "is the obsolete fixed point with gain" if code == 4 else "is not in the standard"
        raise SeisdenoiseError(
            f"{name}: sample format code {code} {what}; if you know how the samples are stored, give --format "
            "(1 is IBM, 5 is IEEE)" + ", or check --endian" * bool(options.endian)
        )
    if stated not in FORMATS and not options.endian:
        files.append(replace(files[0], endian="little" if files[0].endian == "big" else "big"))
    candidates = [(file, layout) for file in files for layout in file.candidates(code)]
    if not candidates:
        raise SeisdenoiseError(f"{name}: no header gives a usable sample count; put it in bytes 3221-3222")
    fitting = [(file, layout) for file, layout in candidates if layout.traces > 0 and layout.file_bytes == size]
    if not fitting:
        raise _misfit(name, peek, candidates[0][1], size)
    file, layout = max(fitting, key=lambda pair: pair[0].confirmed(pair[1]) * pair[1].traces)
    # A truncated file can fit another header's sample count by chance.
    if layout != candidates[0][1] and not file.confirmed(layout) and file.confirmed(candidates[0][1]):
        raise _misfit(name, peek, candidates[0][1], size)
    if file.revision == 2 and (promised := file.field(3513, "Q")) > layout.traces:
        raise SeisdenoiseError(
            f"{name}: truncated: the binary header promises {promised:,} traces and there are {layout.traces:,}; "
            "copy it again, or correct bytes 3513-3520"
        )
    binary, trace = file.field(3221, "H"), file.trace_field(layout.data_offset, 115)
    if layout.samples < 2**16 and (binary != layout.samples or trace not in (0, layout.samples)):
        warn(
            f"{name}: the binary header gives {binary} samples per trace and the trace header {trace}; "
            f"using {layout.samples}, which fits the file size"
        )
    return replace(layout, interval_s=options.interval_s or file.interval_s(layout, warn))


def _su_file_layout(name: str, peek: Peek, size: int, options: ReadOptions) -> Layout:
    layout = su_layout(peek, options)
    if layout is None:
        for endian in ORDERS:
            if error := varying_length(name, peek, Layout("SU", endian, 5, 0, None, HEADER_BYTES, 0, 0), size):
                raise error
        raise not_su(name, peek)
    layout = replace(layout, traces=size // layout.record_bytes)
    if layout.file_bytes != size:
        raise _misfit(name, peek, layout, size)
    return layout


def _check_ibm(name: str, peek: Peek, layout: Layout, warn: Warn) -> None:
    """About one IEEE word in 12 looks like an unnormalised IBM word, which few writers produce."""
    traces = np.unique(np.linspace(0, layout.traces - 1, 16).astype(int))
    starts = layout.data_offset + traces * layout.record_bytes + layout.header_bytes
    raw = b"".join(peek(int(start), 4 * min(layout.samples, 4096)) for start in starts)
    words = np.frombuffer(raw, f"{layout.order}u4")
    words = words[words & 0xFFFFFF != 0]
    if len(words) >= 32 and (share := unnormalised(words).mean()) > 0.02:
        warn(
            f"{name}: {share:.0%} of the samples are unnormalised IBM, which often means IEEE floats under the wrong "
            "code; if amplitudes look wrong, give --format 5"
        )


def _other_format(head: bytes) -> str | None:
    for signature, description in _SIGNATURES.items():
        if head.startswith(signature):
            return description
    if all(byte >= 32 or byte in b"\t\r\n" for byte in head) and b"\n" in head:
        return "text; give the seismic file (a job file goes to 'seisdenoise run')"
    return None


def detect_layout(name: str, peek: Peek, size: int, options: ReadOptions, warn: Warn) -> Layout:
    """The layout that accounts for every byte. The file's name only decides what is tried first."""
    if not size:
        raise SeisdenoiseError(f"{name}: the file is empty; export or copy it again")
    readers = [
        lambda: _segy_layout(name, peek, size, options, warn),
        lambda: _su_file_layout(name, peek, size, options),
    ]
    errors = []
    for reader in readers[::-1] if name.lower().endswith(".su") else readers:
        try:
            layout = reader()
            break
        except SeisdenoiseError as error:
            errors.append(error)
    else:
        if other := _other_format(peek(0, FILE_HEADER_BYTES)):
            raise SeisdenoiseError(f"{name}: not SEG-Y or SU: it looks like {other}")
        raise errors[0]
    if layout.samples > MOST_SAMPLES or layout.traces > MOST_TRACES:
        raise SeisdenoiseError(
            f"{name}: {layout.traces:,} traces of {layout.samples:,} samples is past the limit of {MOST_TRACES:,} "
            f"traces or {MOST_SAMPLES:,} samples; split the file"
        )
    if layout.kind == "SU" and FORMATS[layout.format].width != 4:
        raise SeisdenoiseError(f"{name}: SU samples are 4 bytes wide; drop --format")
    if options.interval_s and 1e-7 <= options.interval_s < 2e-5:
        ms = f"{1000 * options.interval_s:g}"
        warn(f"{name}: --dt is read as {ms} ms; if you meant seconds, write {ms}s")
    if layout.format == IBM and not options.format:
        _check_ibm(name, peek, layout, warn)
    return layout
