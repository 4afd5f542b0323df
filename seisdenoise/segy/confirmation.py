"""Whether later trace headers lie where a layout expects them. A file's size alone fits many wrong layouts."""

import enum
from collections.abc import Callable

import numpy as np

from seisdenoise.segy.keys import HEADER_BYTES, INTERVAL, SAMPLE_COUNT
from seisdenoise.segy.layout import Layout

# peek(start, count) gives those bytes, or fewer where the data ends.
Peek = Callable[[int, int], bytes]

# Headers that state no sample count agree if this share of their bytes is equal. Samples seldom reach it.
ALIKE = 0.6
# With this share of zeros, 240 bytes may be a padding trace's header or muted samples, and so prove nothing.
BLANK = 0.85
# Some headers may be damaged. A wrong layout lands on a header at every second trace at most.
AGREEING_PER_CONTRADICTING = 4


class Verdict(enum.IntEnum):
    CONTRADICTED = 0
    UNTESTED = 1  # there is one trace, or the others' headers are blank
    CONFIRMED = 2


def verdict_on(layout: Layout, peek: Peek) -> Verdict:
    # Each trace of the spread comes with its successor, so that no stride can hit only the headers that happen to fit.
    spread = np.linspace(0, max(layout.traces - 2, 0), 8).astype(int)
    numbers = np.unique(np.minimum([*spread, *(spread + 1)], max(layout.traces - 1, 0)))
    starts = [layout.data_offset + int(number) * layout.record_bytes for number in numbers]
    raw = b"".join(peek(start, HEADER_BYTES).ljust(HEADER_BYTES, b"\0") for start in starts)
    headers = np.frombuffer(raw, np.uint8).reshape(-1, HEADER_BYTES)
    counts, intervals = (key.read(headers, layout.order) for key in (SAMPLE_COUNT, INTERVAL))
    blank = (headers == 0).mean(axis=1) >= BLANK
    # A header is mostly zeros, and so is a mute. It must also use the bytes that the first one uses.
    uses_same_bytes = (headers[:, headers[0] != 0] != 0).mean(axis=1) >= 0.5 if headers[0].any() else blank
    alike = ((headers == headers[0]).mean(axis=1) >= ALIKE) & uses_same_bytes
    if counts[0]:
        agrees = (counts == counts[0]) | (alike & (intervals == intervals[0]) & (intervals != 0))
    else:
        # The first trace may be padding, with a blank header before proper ones.
        agrees = alike | ((counts == layout.samples % 2**16) & (counts != 0))
    agreeing, contradicting = int(agrees[1:].sum()), int((~agrees & ~blank).sum())
    if AGREEING_PER_CONTRADICTING * contradicting > agreeing:
        return Verdict.CONTRADICTED
    return Verdict.CONFIRMED if agreeing else Verdict.UNTESTED
