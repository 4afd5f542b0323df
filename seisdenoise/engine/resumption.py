"""Take up a stopped run, if its checkpoint fits the plan and what it vouches for is on disk."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from seisdenoise.engine.earlier_releases import repeats_release
from seisdenoise.engine.job_plan import Plan
from seisdenoise.engine.output.checkpoint import Progress
from seisdenoise.engine.output.seams import seam_sum
from seisdenoise.engine.output.verification import RowFile
from seisdenoise.engine.output.volume_writer import VolumeWriter
from seisdenoise.engine.work_units import Box, Bystanders, StepPlan, Unit
from seisdenoise.survey.grid import HOLE


def _written_by(step: StepPlan, units: Sequence[Unit], file_index: int) -> Iterator[np.ndarray]:
    """The numbers of one file's traces, a unit at a time."""
    survey = step.survey
    own = [k for k in range(len(survey.geometries)) if survey.file_index(k) == file_index]
    for unit in units:
        if isinstance(unit, Bystanders):
            yield unit.numbers[: len(unit.numbers) * (unit.file_index == file_index)]
            continue
        grids = [survey.cells(unit.gather, unit.owned)] if isinstance(unit, Box) else map(survey.cells, unit)
        cells = np.concatenate([grid[own].ravel() for grid in grids])
        yield np.sort(cells[cells != HOLE])


def _units_done(plan: Plan, progress: Progress, step: int) -> Sequence[Unit]:
    units = plan.steps[step].units
    return units if step < progress.stage else units[: progress.unit * (step == progress.stage)]


def _fits(progress: Progress, plan: Plan) -> bool:
    steps, watch = plan.steps, progress.watch
    units = len(steps[progress.stage].units) if progress.stage < len(steps) else 0
    named = [*(step for step, _ in watch.findings), *(own.step for own in watch.damage), *watch.decisions]
    if progress.stage > len(steps) or progress.unit > units or not all(0 <= step < len(steps) for step in named):
        return False
    written = (
        len(numbers)
        for index, step in enumerate(steps)
        for file_index in range(len(plan.survey.files))
        for numbers in _written_by(step, _units_done(plan, progress, index), file_index)
    )
    return sum(written) == progress.traces


def _vouched_files(plan: Plan, writer: VolumeWriter, progress: Progress) -> Iterator[tuple[RowFile, int, int]]:
    """Each file that later units or the user will rely on, with the step that writes it and the index of its input."""
    last = len(plan.steps) - 1
    ranking = next((index for index, step in enumerate(plan.steps) if step.step.setting.with_ranks), last)
    for index in range(len(plan.survey.files)):
        for kind in plan.job.volumes:
            yield writer.volume(kind, index), ranking if kind == "ranks" else last, index
        for step in (progress.stage - 1, progress.stage):
            if writer.scratch(step):
                yield writer.scratch_file(step, index), step, index


def _verified(plan: Plan, writer: VolumeWriter, progress: Progress) -> Progress:
    """Checkpoints of version 0.1.0 have no sums. Their files are checked by size and by their headers."""
    sums, refusal = {}, writer.checkpoint.refusal
    for file, step, index in _vouched_files(plan, writer, progress):
        if units := _units_done(plan, progress, step):
            found = file.sum_of(_written_by(plan.steps[step], units, index), check_headers=progress.sums is None)
            if found is None or (progress.sums is not None and found != progress.sums.get(file.label, 0)):
                raise refusal(f"{file.path} is not as the run left it: it was cut short, changed or removed")
            sums[file.label] = found
    for name, expected in progress.seams.items():
        if seam_sum(writer.folder / name) != expected:
            raise refusal(f"{writer.folder / name} is not as the run left it: it was cut short, changed or removed")
    return replace(progress, sums=sums)


def resume(plan: Plan, writer: VolumeWriter) -> bool:
    """Whether there was a run to take up. A refusal leaves its files as they are."""
    if not (loaded := writer.checkpoint.load(lambda program: repeats_release(program, plan))):
        return False
    progress, program = loaded
    if not _fits(progress, plan):
        raise writer.checkpoint.refusal(f"{writer.checkpoint.path} is damaged: its counts do not fit the job")
    writer.check_signatures(program)
    writer.take_up(_verified(plan, writer, progress))
    return True
