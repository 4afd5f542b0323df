"""Turn a step's result on some traces into the rows that each volume gets."""

from typing import NamedTuple

import numpy as np

from seisdenoise.flow.block import finite_sum
from seisdenoise.methods.mutes import live_traces
from seisdenoise.segy.records import with_samples
from seisdenoise.segy.samples import working_type
from seisdenoise.segy.traces import Traces

# The kind of volume that carries samples from one step to the next.
SCRATCH = "scratch"


class OutputRows(NamedTuple):
    file_index: int
    numbers: np.ndarray
    rows: dict[str, np.ndarray]  # by kind of volume
    input_energy: float = 0.0
    removed_energy: float = 0.0
    filled_traces: int = 0


def _energy(samples: np.ndarray) -> float:
    with np.errstate(over="ignore"):
        total = float(np.vdot(samples, samples))
        return total if 1e-20 < total < np.inf else min(float(np.square(samples, dtype=float).sum()), 1e300)


def output_rows(
    file_index: int, traces: Traces, filtered: np.ndarray, ranks: np.ndarray | None, kinds: tuple[str, ...]
) -> OutputRows:
    """`kinds` are the volumes wanted, ranks apart. A trace that was not live keeps its samples, unless it is filled."""
    records, layout, samples = traces.records, traces.layout, traces.stored
    rows = {} if ranks is None else {"ranks": with_samples(records, layout, ranks)}
    if SCRATCH in kinds:
        return OutputRows(file_index, traces.numbers, rows | {SCRATCH: filtered})
    filtered = filtered.astype(working_type(layout.format), copy=False)
    live, filled = live_traces(traces.values), None
    if not live.all():
        filled = ~live & filtered.any(axis=1)
        filtered = np.where((live | filled)[:, None], filtered, samples)
    removed = finite_sum(samples, -filtered)
    rows["output"] = with_samples(records, layout, filtered, filled)
    if "difference" in kinds:
        rows["difference"] = with_samples(records, layout, removed, filled)
    if filled is None:
        return OutputRows(file_index, traces.numbers, rows, _energy(samples), _energy(removed))
    energies = _energy(samples[live]), _energy(removed[live])
    return OutputRows(file_index, traces.numbers, rows, *energies, int(filled.sum()))
