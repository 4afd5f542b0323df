"""Add a finished unit's change to its traces, and hand them to the writer."""

from collections.abc import Iterator

import numpy as np

from seisdenoise.engine.output.volume_writer import VolumeWriter
from seisdenoise.engine.trace_source import Source
from seisdenoise.engine.work_units import Box, Bystanders, StepPlan, Unit
from seisdenoise.flow.block import finite_sum

# One for each gather of a unit, as (channel, component, *space, time). None leaves a gather as it is.
Changes = list[np.ndarray | None]


def _by_file(
    plan: StepPlan, unit: Unit, changes: Changes, source: Source
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """For each component: the index of its file, its trace numbers, and their change as (channel, trace, time)."""
    survey, channels, samples = plan.survey, 1 + plan.step.setting.with_ranks, source.files[0].layout.samples
    if isinstance(unit, Bystanders):
        yield unit.file_index, unit.numbers, np.zeros((channels, len(unit.numbers), samples), source.dtype)
        return
    grids = [survey.cells(unit.gather, unit.owned)] if isinstance(unit, Box) else [survey.cells(k) for k in unit]
    parts = []
    for grid, change in zip(grids, changes, strict=True):
        shape = (channels, len(grid), grid[0].size, samples)
        parts.append(np.zeros(shape, source.dtype) if change is None else change.reshape(shape))
    joined = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)
    for component in range(len(survey.geometries)):
        numbers = np.concatenate([grid[component].ravel() for grid in grids])
        yield survey.file_index(component), numbers, joined[:, component]


def commit_unit(plan: StepPlan, unit: Unit, changes: Changes, source: Source, writer: VolumeWriter) -> None:
    with writer.unit():
        if isinstance(unit, Box) and changes[0] is not None:
            whole = writer.join_seams(changes[0], unit.outgoing_seams(), unit.incoming_seams())
            changes = [whole[:, :, *unit.owned_from_corner]]
        for index, numbers, change in _by_file(plan, unit, changes, source):
            for rows, traces, current in source.chunks(index, numbers):
                ranks = change[1, rows] if len(change) > 1 else None
                writer.write(index, traces, finite_sum(current, change[0, rows]), ranks)
