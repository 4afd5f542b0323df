"""Where each trace was shot and recorded, in the file's unit of length."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from seisdenoise.segy.keys import (
    COORDINATE_SCALAR,
    OFFSET,
    SOURCE_AND_RECEIVER,
)
from seisdenoise.segy.traces import Traces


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


def positions_of(traces: Traces) -> Positions:
    """The standard gives the offset no scalar."""
    headers, order = traces.records, traces.layout.order
    words = np.stack([key.read(headers, order) for key in SOURCE_AND_RECEIVER], axis=1)
    coordinates = scaled_coordinates(words, COORDINATE_SCALAR.read(headers, order)[:, None])
    offsets = OFFSET.read(headers, order)
    if traces.habits.offsets_from_coordinates:
        offsets = np.where(offsets == 0, np.hypot(*(coordinates[:, 2:] - coordinates[:, :2]).T), offsets)
    return Positions(np.column_stack([offsets, coordinates]))
