"""Overlap-add between boxes. What a box adds to a later box's traces waits on disk for it."""

import contextlib
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisdenoise.errors import SeisdenoiseError
from seisdenoise.numerics.tiling import Place


class Seam(NamedTuple):
    """Traces that two boxes share. Both use one `name`, and each counts `place` from its own corner."""

    name: str
    place: Place

    def part_of(self, change: np.ndarray) -> np.ndarray:
        """`change` is (channel, component, *space, time)."""
        return change[:, :, *self.place]


def hand_over(path: Path, part: np.ndarray) -> int:
    """Returns the file's checksum."""
    content = np.ascontiguousarray(part).data
    path.write_bytes(content)
    return zlib.crc32(content)


def seam_sum(path: Path) -> int | None:
    with contextlib.suppress(OSError):
        return zlib.crc32(path.read_bytes())
    return None


def take_up(path: Path, part: np.ndarray) -> None:
    """Add what an earlier box left, in place."""
    waiting = path.read_bytes() if path.exists() else b""
    if len(waiting) != part.nbytes:
        raise SeisdenoiseError(f"{path}: this scratch file is missing or damaged; run again without --resume")
    part += np.frombuffer(waiting, part.dtype).reshape(part.shape)
