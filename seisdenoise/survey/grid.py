"""Arrange traces into gathers, and each gather into a grid."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from seisdenoise.errors import SeisdenoiseError
from seisdenoise.segy.keys import HeaderKey
from seisdenoise.survey.header_table import HeaderTable

HOLE = -1
MOST_CELLS_PER_TRACE = 50
Keys = tuple[HeaderKey, ...]


class GridError(SeisdenoiseError):
    """The keys do not put the traces on a usable grid."""


@dataclass(frozen=True, eq=False)
class Geometry:
    """Trace numbers by gather and position. With no `axes`, a gather is a line in file order."""

    axes: Keys
    gather: Keys
    cells: np.ndarray  # every gather's grid, flattened, one after another
    starts: np.ndarray  # where each gather's cells begin
    shapes: np.ndarray  # (gather, axis)
    origins: np.ndarray  # (gather, axis): the header value at index 0
    steps: np.ndarray  # (gather, axis)

    def __len__(self) -> int:
        return len(self.shapes)

    def shape(self, gather: int) -> tuple[int, ...]:
        return tuple(self.shapes[gather].tolist())

    def grid(self, gather: int) -> np.ndarray:
        return self.cells[self.starts[gather] : self.starts[gather + 1]].reshape(self.shapes[gather])

    def coordinates(self, gather: int, axis: int) -> np.ndarray:
        """Nominal header values along an axis."""
        return self.origins[gather, axis] + self.steps[gather, axis] * np.arange(self.shapes[gather, axis])

    @property
    def kind(self) -> str:
        return "gathers" if self.gather else {1: "line", 2: "cube"}.get(self.shapes.shape[1], "grid")

    def describe(self) -> str:
        holes = int(np.count_nonzero(self.cells == HOLE))
        along = "along " + " x ".join(key.describe() for key in self.axes) if self.axes else "in file order"
        low, high = (
            " x ".join(f"{n:,}" for n in shape) for shape in (self.shapes.min(axis=0), self.shapes.max(axis=0))
        )
        size = f"{high if low == high else f'{low} to {high}'} traces {along}" + f", {holes:,} holes" * bool(holes)
        if self.gather:
            return f"{len(self):,} gathers by {', '.join(key.describe() for key in self.gather)}, of {size}"
        return f"a {self.shapes.shape[1] + 1}-D {self.kind} of {size}"


class _Axis:
    """Grid indices for header values. Skipped steps leave holes."""

    def __init__(self, values: np.ndarray) -> None:
        self._distinct = np.unique(np.concatenate([np.unique(values[part]) for part in _parts(len(values))]))
        gaps: np.ndarray = np.diff(self._distinct.astype(np.int64))
        step = 1.0
        if gaps.size:
            # Line numbers are whole steps apart. Offsets and coordinates are only nearly so.
            typical = float(np.median(gaps))
            step = float(gaps.min()) if not (gaps % gaps.min()).any() and typical <= 4 * gaps.min() else typical
        self._indices = np.concatenate([[0], np.cumsum(np.maximum(np.rint(gaps / step), 1))]).astype(np.int64)
        self.origin, self.last, self.length = (
            int(self._distinct[0]),
            int(self._distinct[-1]),
            int(self._indices[-1]) + 1,
        )
        self.step = (self.last - self.origin) / (self.length - 1) if gaps.size else 1.0

    def indices(self, values: np.ndarray) -> np.ndarray:
        return self._indices[np.searchsorted(self._distinct, values)]


def _parts(count: int) -> list[slice]:
    """Working on some traces at a time keeps the temporary arrays small beside the index itself."""
    return [slice(start, start + 2**16) for start in range(0, count, 2**16)]


def place(columns: list[np.ndarray], numbers: np.ndarray, keys: Keys) -> tuple[np.ndarray, list[int], list[float]]:
    """One gather's grid, with each axis's origin and step. Checks sparsity before it allocates."""
    axes = [_Axis(column) for column in columns]
    shape = tuple(axis.length for axis in axes)
    if math.prod(shape) > MOST_CELLS_PER_TRACE * len(numbers):
        spans = ", ".join(f"{key} runs from {axis.origin} to {axis.last}" for key, axis in zip(keys, axes, strict=True))
        raise GridError(
            f"{len(numbers):,} traces would be spread over a grid of {' x '.join(f'{n:,}' for n in shape)}, which is "
            f"too sparse ({spans}; the limit is {MOST_CELLS_PER_TRACE} cells per trace)"
        )

    def cells(part: slice) -> tuple[np.ndarray, ...]:
        return tuple(axis.indices(column[part]) for axis, column in zip(axes, columns, strict=True))

    grid = np.full(shape, HOLE, np.int32)
    for part in _parts(len(numbers)):
        grid[cells(part)] = numbers[part]
    if lost := len(numbers) - np.count_nonzero(grid != HOLE):
        part = next(part for part in _parts(len(numbers)) if (grid[cells(part)] != numbers[part]).any())
        winners = grid[cells(part)]
        examples = [
            f"traces {numbers[part][i] + 1} and {winners[i] + 1} are both at "
            + ", ".join(f"{key} {column[part][i]}" for key, column in zip(keys, columns, strict=True))
            for i in np.flatnonzero(winners != numbers[part])[:2]
        ]
        raise GridError(f"{lost:,} traces have duplicate positions ({'; '.join(examples)})")
    return grid, [axis.origin for axis in axes], [axis.step for axis in axes]


def run_starts(table: HeaderTable, keys: Keys, order: np.ndarray | slice = slice(None)) -> np.ndarray:
    """Where the keys take new values, counting the first trace."""
    changes = np.zeros(len(table), bool)
    changes[:1] = True
    for key in keys:
        column = table[key][order]
        changes[1:] |= column[1:] != column[:-1]
    return np.flatnonzero(changes)


def positioned(table: HeaderTable, axes: Keys) -> HeaderTable:
    """Without traces whose headers were left blank, as dead and padding traces often are."""
    blank = np.ones(len(table), bool)
    for key in axes:
        blank &= table[key] == 0
    if len(axes) < 2 or not blank.any() or blank.all():
        return table
    # One blank trace beside lines that start at 0 or 1 is simply the grid's corner.
    if blank.sum() == 1 and all(table[key][~blank].min() <= 0 for key in axes):
        return table
    return table.select(~blank) if (blank & ~table.dead).sum() < max((~blank).sum(), 2) else table


def build_geometry(table: HeaderTable, axes: Keys, gather: Keys, consecutive: bool = False) -> Geometry:
    """Traces with equal `gather` values form a gather: anywhere in the file, or only if `consecutive`."""
    if not gather:
        table = positioned(table, axes)
    order = slice(None) if consecutive or not gather else np.lexsort([table[key] for key in gather[::-1]])
    starts = np.append(run_starts(table, gather, order) if len(table) else 0, len(table))
    numbers = table.numbers[order]
    if not axes or not len(table):
        ones = np.ones((len(starts) - 1, 1))
        return Geometry((), gather, numbers, starts, np.diff(starts)[:, None], ones, ones)
    columns = [table[key][order] for key in axes]
    grids, origins, steps = zip(
        *(place([x[a:b] for x in columns], numbers[a:b], axes) for a, b in itertools.pairwise(starts)),
        strict=True,
    )
    cells = np.concatenate([grid.ravel() for grid in grids]) if len(grids) > 1 else grids[0].ravel()
    starts = np.cumsum([0, *(grid.size for grid in grids)])
    return Geometry(
        axes, gather, cells, starts, np.array([grid.shape for grid in grids]), np.array(origins), np.array(steps)
    )
