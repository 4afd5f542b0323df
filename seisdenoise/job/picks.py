"""Velocity functions and horizons: values picked at some places, and interpolated at all others."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisdenoise.errors import JobError
from seisdenoise.job.tables import Table, read_table
from seisdenoise.segy.keys import HeaderKey, parse_key
from seisdenoise.system.file_cache import read_once

# No rock is as slow as this in m/s or ft/s, and none as fast in km/s.
LEAST_SPEED = 20
# Interpretation systems mark a missing pick with values such as -999.25 and 1e30.
NULLS, LARGEST_TIME_MS = (-999.25, -999.0, -9999.0, -99999.0, -999999.0), 1e9
_TIMES = ("time", "t", "t0", "twt", "tnmo", "z", "ms")


@dataclass(frozen=True, eq=False)
class Picks:
    """Functions of one coordinate, each at a value of another. Beyond the outermost picks, their values hold."""

    outer: np.ndarray  # rising, one for each function
    functions: list[tuple[np.ndarray, np.ndarray]]

    @classmethod
    def of(cls, path: Path, lines: np.ndarray, outer: np.ndarray, inner: np.ndarray, values: np.ndarray) -> "Picks":
        order = np.lexsort((inner, outer))
        lines, outer, inner, values = (x[order] for x in (lines, outer, inner, values))
        if (clashes := np.flatnonzero((np.diff(outer) == 0) & (np.diff(inner) == 0) & (np.diff(values) != 0))).size:
            first, second = lines[clashes[0] : clashes[0] + 2]
            raise JobError(f"{path}, line {second}: gives another value for the place on line {first}; keep one")
        places, starts = np.unique(outer, return_index=True)
        return cls(places, list(zip(np.split(inner, starts[1:]), np.split(values, starts[1:]), strict=True)))

    def along(self, outer: float, inner: np.ndarray) -> np.ndarray:
        position = float(np.interp(outer, self.outer, np.arange(len(self.outer))))
        before, part = int(position), position % 1
        values = np.interp(inner, *self.functions[before])
        return values + part * (np.interp(inner, *self.functions[before + 1]) - values) if part else values

    def at(self, outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
        values = np.empty(inner.shape)
        for place in np.unique(outer):
            values[outer == place] = self.along(place, inner[outer == place])
        return values

    @property
    def inner_range(self) -> tuple[float, float]:
        return min(inner[0] for inner, _ in self.functions), max(inner[-1] for inner, _ in self.functions)

    @property
    def largest(self) -> float:
        return max(abs(values).max() for _, values in self.functions)


@dataclass(frozen=True, eq=False)
class Horizon:
    times_ms: Picks
    key_count: int
    keys: tuple[HeaderKey, ...]  # if its title line names them


def _column(table: Table, is_it: tuple[str, ...], usual: int) -> int:
    return next((k for k, title in enumerate(table.titles) if title in is_it), usual % table.rows.shape[1])


@read_once
def read_velocities(path: Path) -> Picks:
    """By cdp and time in ms."""
    table = read_table(path, "velocity table")
    rows, width = table.rows, table.rows.shape[1]
    if width not in (2, 3):
        raise JobError(f"{path}: has {width} columns; give 'time velocity' or 'cdp time velocity' on each line")
    speed = _column(table, tuple(title for title in table.titles if title.startswith(("v", "rms", "speed"))), -1)
    others = [k for k in range(width) if k != speed]
    time = named if (named := _column(table, _TIMES, others[-1])) in others else others[-1]
    if not (is_good := np.isfinite(rows).all(axis=1) & (rows[:, speed] > 0) & (rows[:, time] >= 0)).all():
        line = table.lines[is_good.argmin()]
        raise JobError(f"{path}, line {line}: a time must be 0 or more and a velocity above 0; mend or drop the row")
    if rows[:, speed].max() < LEAST_SPEED:
        raise JobError(
            f"{path}: its velocities reach only {rows[:, speed].max():g}, which looks like km/s; give m/s, after the "
            "time in ms"
        )
    cdps = rows[:, next(k for k in others if k != time)] if width == 3 else np.zeros(len(rows))
    return Picks.of(path, table.lines, cdps, rows[:, time], rows[:, speed])


@read_once
def read_horizon(path: Path) -> Horizon:
    table = read_table(path, "horizon")
    if (width := table.rows.shape[1]) not in (2, 3, 5):
        raise JobError(f"{path}: has {width} columns; give 'cdp time' or 'inline crossline time' on each line")
    time = _column(table, _TIMES, -1)
    columns, keys = [k for k in range(width) if k != time][:2], tuple[HeaderKey, ...]()
    with contextlib.suppress(ValueError, IndexError):
        keys = tuple(parse_key(table.titles[k]) for k in columns)
    times = table.rows[:, time]
    picked = np.isfinite(table.rows).all(axis=1) & (abs(times) < LARGEST_TIME_MS) & ~np.isin(times, NULLS)
    if not picked.any():
        raise JobError(f"{path}: every time in it is a null value; export the horizon again")
    rows = table.rows[picked]
    outer = rows[:, columns[0]] if columns[1:] else np.zeros(len(rows))
    return Horizon(Picks.of(path, table.lines[picked], outer, rows[:, columns[-1]], times[picked]), len(columns), keys)
