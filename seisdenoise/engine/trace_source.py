"""Where a stage's traces come from: the inputs, and the scratch volumes that the stage before wrote."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisdenoise.errors import SeisdenoiseError
from seisdenoise.flow.block import Block
from seisdenoise.segy.files import TraceFile, read_rows
from seisdenoise.segy.keys import TRACE_KIND
from seisdenoise.segy.layout import Layout
from seisdenoise.segy.records import is_dead
from seisdenoise.segy.samples import working_type
from seisdenoise.survey.grid import HOLE
from seisdenoise.survey.survey import file_index


def without_dead(samples: np.ndarray, records: np.ndarray, layout: Layout) -> np.ndarray:
    """A trace that is marked dead may hold anything. The flow sees zeros."""
    dead = is_dead(TRACE_KIND.read(records, layout.order))
    return np.where(dead[:, None], 0, samples) if dead.any() else samples


class Chunk(NamedTuple):
    """Some traces of a block, in file order. `rows` are their places in the flattened block."""

    rows: np.ndarray
    numbers: np.ndarray
    records: np.ndarray
    samples: np.ndarray  # as in the input
    original: np.ndarray  # as the flow first saw them
    current: np.ndarray


@dataclass(frozen=True)
class Source:
    files: tuple[TraceFile, ...]
    scratch: tuple[Path, ...] = ()  # one per file; none for the first stage

    @property
    def dtype(self) -> type:
        return np.result_type(*(working_type(file.layout.format) for file in self.files)).type

    def _from_scratch(self, index: int, numbers: np.ndarray) -> np.ndarray:
        row_bytes = self.files[index].layout.samples * np.dtype(self.dtype).itemsize
        try:
            with open(self.scratch[index], "rb") as file:
                return read_rows(file, 0, row_bytes, numbers).view(self.dtype)
        except (OSError, EOFError):
            raise SeisdenoiseError(
                f"{self.scratch[index]}: this scratch file cannot be read; every worker must see the output's folder, "
                "and nothing else may change it"
            ) from None

    def chunks(self, index: int, cells: np.ndarray) -> Iterator[Chunk]:
        file, flat = self.files[index], cells.ravel()
        order = np.argsort(flat, kind="stable")[np.count_nonzero(flat == HOLE) :]
        for piece in file.chunks(len(order)):
            rows = order[piece]
            numbers = flat[rows]
            records = file.records(numbers)
            samples = file.samples(records, numbers)
            original = without_dead(samples, records, file.layout)
            current = self._from_scratch(index, numbers) if self.scratch else original
            yield Chunk(rows, numbers, records, samples, original, current)

    def block(self, cells: np.ndarray) -> Block:
        """The traces that a (component, *space) array of trace numbers names."""
        original = np.zeros((len(cells), cells[0].size, self.files[0].layout.samples), self.dtype)
        current = np.zeros_like(original) if self.scratch else original
        delays_s = np.zeros(original.shape[:2])
        for component, grid in enumerate(cells):
            index = file_index(self.files, component)
            for chunk in self.chunks(index, grid):
                original[component, chunk.rows] = chunk.original
                if self.scratch:
                    current[component, chunk.rows] = chunk.current
                delays_s[component, chunk.rows] = self.files[index].layout.delays_s(chunk.records)
        shape = (*cells.shape, -1)
        return Block(current.reshape(shape), original.reshape(shape), delays_s.reshape(cells.shape))
