"""Overlap-add between boxes. What a box adds to a later box's traces waits on disk for it."""

from pathlib import Path

import numpy as np

from seisdenoise.engine.work_units import Box
from seisdenoise.errors import SeisdenoiseError
from seisdenoise.flow.block import Place


def _shared(giver: Box, receiver: Box, frame: Box) -> tuple:
    """The giver's part of the receiver's traces, counted from the corner of `frame`."""
    place: Place = tuple(
        slice(max(given.start, owned.start) - corner.start, min(given.stop, owned.stop) - corner.start)
        for given, owned, corner in zip(giver.covered, receiver.owned, frame.covered, strict=True)
    )
    return (slice(None), slice(None), *place)


def seam_path(folder: Path, stage: int, giver: Box, receiver: Box) -> Path:
    return (
        folder / f"seam-{stage}-{giver.gather}-{'.'.join(map(str, giver.index))}-{'.'.join(map(str, receiver.index))}"
    )


def join(folder: Path, stage: int, box: Box, change: np.ndarray) -> tuple[np.ndarray, list[Path], list[Path]]:
    """The finished change on the traces that `box` owns, with the files written and those used up."""
    written, used = [], []
    for receiver in box.receivers():
        written.append(seam_path(folder, stage, box, receiver))
        written[-1].write_bytes(np.ascontiguousarray(change[_shared(box, receiver, box)]).data)
    if not change.flags.writeable:
        change = change.copy()
    for giver in box.contributors():
        used.append(seam_path(folder, stage, giver, box))
        target = change[_shared(giver, box, box)]
        seam = used[-1].read_bytes() if used[-1].exists() else b""
        if len(seam) != target.nbytes:
            raise SeisdenoiseError(f"{used[-1]}: this scratch file is missing or damaged; run again without --resume")
        target += np.frombuffer(seam, change.dtype).reshape(target.shape)
    return change[_shared(box, box, box)], written, used
