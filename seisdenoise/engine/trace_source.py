"""Where a step's traces come from: the inputs, and the scratch volumes that the step before wrote.

A scratch volume keeps the input's trace order. Each step picks its own traces by number, so nothing is ever sorted.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisdenoise.errors import SeisdenoiseError
from seisdenoise.flow.block import Block
from seisdenoise.segy.files import TraceFile
from seisdenoise.segy.rows import read_rows
from seisdenoise.segy.samples import working_type
from seisdenoise.segy.traces import Traces
from seisdenoise.survey.grid import HOLE
from seisdenoise.survey.positions import Positions, positions_of
from seisdenoise.survey.survey import file_index


class Chunk(NamedTuple):
    """Some traces of a block, in file order."""

    rows: np.ndarray  # their places in the flattened block
    traces: Traces
    current: np.ndarray  # their samples before this step


@dataclass(frozen=True)
class Source:
    files: tuple[TraceFile, ...]
    scratch: tuple[Path, ...] = ()  # one per file; none for the first step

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
        """The traces of file `index` that an array of trace numbers names."""
        file, flat = self.files[index], cells.ravel()
        order = np.argsort(flat, kind="stable")[np.count_nonzero(flat == HOLE) :]
        for piece in file.chunks(len(order)):
            traces = file.read(flat[order[piece]])
            current = self._from_scratch(index, traces.numbers) if self.scratch else traces.values
            yield Chunk(order[piece], traces, current)

    def block(self, cells: np.ndarray) -> Block:
        """The traces that a (component, *space) array of trace numbers names."""
        flat_shape = (len(cells), cells[0].size)
        original = np.zeros((*flat_shape, self.files[0].layout.samples), self.dtype)
        current = np.zeros_like(original) if self.scratch else original
        delays_s, positions = np.zeros(flat_shape), Positions.unknown(flat_shape)
        for component, grid in enumerate(cells):
            for rows, traces, before_step in self.chunks(file_index(self.files, component), grid):
                original[component, rows] = traces.values
                if self.scratch:
                    current[component, rows] = before_step
                delays_s[component, rows] = traces.layout.delays_s(traces.records)
                positions.table[component, rows] = positions_of(traces.records, traces.layout.order).table
        return Block(current, original, delays_s, positions).reshape(cells.shape)
