"""Where each trace was shot and recorded, in the file's unit of length."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from seisdenoise.segy.keys import (
    COORDINATE_SCALAR,
    COORDINATE_UNIT,
    OFFSET,
    RECEIVER_X,
    RECEIVER_Y,
    SOURCE_X,
    SOURCE_Y,
)

# Arc seconds, degrees, and degrees with minutes and seconds: a difference of these is not a distance.
_ANGLE_UNITS = (2, 3, 4)


@dataclass(frozen=True, eq=False)
class Positions:
    """The positions of an array of traces. They are NaN in a hole, and where a caller gave none."""

    table: np.ndarray  # (*traces, 5): offset, source x and y, receiver x and y

    @classmethod
    def unknown(cls, shape: tuple[int, ...]) -> "Positions":
        return cls(np.full((*shape, 5), np.nan))

    @property
    def offsets(self) -> np.ndarray:
        """Signed as in the headers."""
        return self.table[..., 0]

    @property
    def sources(self) -> np.ndarray:
        """(*traces, 2): x and y."""
        return self.table[..., 1:3]

    @property
    def receivers(self) -> np.ndarray:
        return self.table[..., 3:5]

    def __getitem__(self, traces: Any) -> "Positions":
        return Positions(self.table[traces])

    def reshape(self, shape: tuple[int, ...]) -> "Positions":
        return Positions(self.table.reshape(*shape, -1))


def scaled_coordinates(words: np.ndarray, scalars: np.ndarray) -> np.ndarray:
    """A positive scalar multiplies, a negative one divides, and zero stands for one."""
    return words.astype(float) * np.maximum(scalars, 1) / np.maximum(-scalars, 1)


def positions_of(headers: np.ndarray, order: str) -> Positions:
    """The standard gives the offset no scalar. Where it is blank and both ends are stated, it is their distance."""
    words = np.stack([key.read(headers, order) for key in (SOURCE_X, SOURCE_Y, RECEIVER_X, RECEIVER_Y)], axis=1)
    coordinates = scaled_coordinates(words, COORDINATE_SCALAR.read(headers, order)[:, None])
    sources, receivers = coordinates[:, :2], coordinates[:, 2:]
    offsets = OFFSET.read(headers, order)
    are_lengths = ~np.isin(COORDINATE_UNIT.read(headers, order), _ANGLE_UNITS)
    derived = (offsets == 0) & are_lengths & sources.any(axis=1) & receivers.any(axis=1)
    distances = np.hypot(*(receivers - sources).T)
    return Positions(np.column_stack([np.where(derived, distances, offsets), coordinates]))
