"""Turn filtered samples into the records of each output volume."""

from typing import NamedTuple

import numpy as np

from seisdenoise.flow.block import finite_sum
from seisdenoise.methods.mutes import live_traces
from seisdenoise.segy.records import with_samples
from seisdenoise.segy.samples import working_type
from seisdenoise.segy.traces import Traces


class OutputRecords(NamedTuple):
    records: dict[str, np.ndarray]  # by kind of volume
    input_energy: float
    removed_energy: float
    filled_traces: int


def _energy(samples: np.ndarray) -> float:
    with np.errstate(over="ignore"):
        total = float(np.vdot(samples, samples))
        return total if 1e-20 < total < np.inf else min(float(np.square(samples, dtype=float).sum()), 1e300)


def output_records(traces: Traces, filtered: np.ndarray, with_difference: bool) -> OutputRecords:
    """A trace that was not live keeps its samples, unless the flow has filled it."""
    records, layout, samples, live = traces.records, traces.layout, traces.stored, live_traces(traces.values)
    filtered = filtered.astype(working_type(layout.format), copy=False)
    filled = None
    if not live.all():
        filled = ~live & filtered.any(axis=1)
        filtered = np.where((live | filled)[:, None], filtered, samples)
    removed = finite_sum(samples, -filtered)
    volumes = {"output": with_samples(records, layout, filtered, filled)}
    if with_difference:
        volumes["difference"] = with_samples(records, layout, removed, filled)
    if filled is None:
        return OutputRecords(volumes, _energy(samples), _energy(removed), 0)
    return OutputRecords(volumes, _energy(samples[live]), _energy(removed[live]), int(filled.sum()))
