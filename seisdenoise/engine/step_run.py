"""Run the steps of a plan: decide, filter the units in order, and check."""

import functools
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from seisdenoise.engine import worker_tasks
from seisdenoise.engine.checking import check_step
from seisdenoise.engine.executors.dispatch import Task, in_order, on_spare_cores
from seisdenoise.engine.job_plan import Plan
from seisdenoise.engine.output.output_rows import OutputRows
from seisdenoise.engine.output.saved_checks import save_check
from seisdenoise.engine.output.snapshots import Snapshots
from seisdenoise.engine.output.volume_writer import VolumeWriter
from seisdenoise.engine.trace_source import Source
from seisdenoise.engine.work_units import Box, Bystanders, StepPlan, Unit
from seisdenoise.flow.calibration import calibration_places
from seisdenoise.flow.decision import sampled_windows
from seisdenoise.flow.step_change import StepChange
from seisdenoise.flow.watch import Watch
from seisdenoise.qc.measures.step_check import StepCheck
from seisdenoise.reporter import Meter, Reporter


def _tasks(
    plan: StepPlan, units: list[Unit], source: Source, kinds: tuple[str, ...], executor: Executor
) -> Iterator[Task]:
    step, survey = plan.step, plan.survey
    calibrated, calibration = None, None
    for unit in units:
        if isinstance(unit, range):
            yield worker_tasks.filter_gathers, (step, source, [survey.cells(gather) for gather in unit], kinds)
            continue
        if isinstance(unit, Bystanders):
            yield worker_tasks.pass_through, (step, source, unit.cells, kinds)
            continue
        if step.too_small(shape := survey.geometry.shape(unit.gather)):
            yield worker_tasks.pass_through, (step, source, survey.cells(unit.gather, unit.owned), kinds)
            continue
        if step.method.calibrates and calibrated != unit.gather:
            patches = [survey.cells(unit.gather, place) for place in calibration_places(shape, step.setting)]
            calibration = executor.submit(worker_tasks.calibrate_gather, step, source, patches).result()
            calibrated = unit.gather
        yield worker_tasks.filter_box, (step, source, survey.cells(unit.gather, unit.covered), unit.tiles, calibration)


def _commit(
    plan: StepPlan, unit: Unit, result: StepChange | Iterable[OutputRows], source: Source, writer: VolumeWriter
) -> None:
    """A filtered box gives only a change, which its neighbours complete. Other units come ready to write."""
    with writer.unit():
        if isinstance(result, StepChange):
            assert isinstance(unit, Box)
            whole = writer.join_seams(result.samples, unit.outgoing_seams(), unit.incoming_seams())
            change, step = result._replace(samples=whole[:, :, *unit.owned_from_corner]), plan.step
            result = source.finished(step, plan.survey.cells(unit.gather, unit.owned), change, writer.kinds(step.index))
        for rows in result:
            writer.write(rows)


def _traces_under_way(executor: Executor, unit_traces: float) -> float:
    """A cluster's workers do not tell how far they are."""
    return unit_traces * sum(getattr(executor, "shares", ()))


def _decided(plan: StepPlan, source: Source, writer: VolumeWriter, executor: Executor) -> StepPlan:
    """A resumed run finds the decision in its checkpoint."""
    step, survey = plan.step, plan.survey
    if not step.method.seeks:
        return plan
    if step.index not in writer.progress.watch.decisions:
        windows = sampled_windows(step, survey.geometry.shapes, source.samples)
        cells = [(survey.cells(own.gather, own.place), own.times) for own in windows]
        writer.note(Watch(decisions={step.index: executor.submit(worker_tasks.decide, step, source, cells).result()}))
    return replace(plan, step=step.with_decision(writer.progress.watch.decisions[step.index]))


def run_steps(
    plan: Plan,
    writer: VolumeWriter,
    executor: Executor,
    in_flight: Callable[[], int],
    reporter: Reporter,
    snapshots: Snapshots | None,
) -> tuple[list[float], dict[int, StepCheck]]:
    """The seconds that each step's filtering took, and the checks of those that were run."""
    seconds, checks = [0.0] * len(plan.steps), {}
    meter = Meter("filtering", sum(step.traces for step in plan.steps), writer.progress.traces)

    def results_of(tasks: Iterable[Task], count: int) -> Iterator[Any]:
        return in_order(executor, on_spare_cores(plan.job, tasks, count), in_flight)

    with reporter.showing(meter):
        for index in range(writer.progress.stage, len(plan.steps)):
            began, source = time.monotonic(), Source(plan.survey.files, writer.scratch(index - 1))
            if snapshots:
                snapshots.take(index - 1, source.scratch, source.samples, source.dtype)
            step = _decided(plan.steps[index], source, writer, executor)
            units, unit_traces = step.units[writer.progress.unit :], step.traces / max(len(step.units), 1)
            meter.under_way = functools.partial(_traces_under_way, executor, unit_traces)
            results = results_of(_tasks(step, units, source, writer.kinds(index), executor), len(units))
            for unit, result in zip(units, results, strict=True):
                _commit(step, unit, result, source, writer)
                if unit is not units[-1]:
                    writer.save_if_due()
                meter.done = writer.progress.traces
            seconds[index], meter.under_way = time.monotonic() - began, float
            checks[index] = check_step(plan, step.step, source, writer.progress.watch, results_of)
            if checks[index].pieces:
                save_check(writer.folder, index, plan.job.is_checked, checks[index])
            writer.end_step()
    return seconds, checks
