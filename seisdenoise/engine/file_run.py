"""Carry out a plan on files."""

import contextlib
import functools
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from seisdenoise.engine import worker_tasks
from seisdenoise.engine.executors.dispatch import Task, in_order, on_spare_cores, open_executor
from seisdenoise.engine.job_plan import Plan
from seisdenoise.engine.output.checkpoint import Progress
from seisdenoise.engine.output.checks import check_replaceable, check_space
from seisdenoise.engine.output.claims import Claims
from seisdenoise.engine.output.output_rows import OutputRows
from seisdenoise.engine.output.snapshots import Snapshots
from seisdenoise.engine.output.volume_writer import VolumeWriter
from seisdenoise.engine.resumption import resume
from seisdenoise.engine.trace_source import Source
from seisdenoise.engine.unfiltered import warn_if_little_was_filtered
from seisdenoise.engine.work_units import Box, Bystanders, StepPlan, Unit
from seisdenoise.errors import LostWorkerError, NameTakenError, OutOfMemoryError, SeisdenoiseError
from seisdenoise.flow.calibration import calibration_places
from seisdenoise.flow.findings import damage_warnings, finding_notes
from seisdenoise.flow.step_change import StepChange
from seisdenoise.flow.watch import Watch
from seisdenoise.qc.measures.gross_damage import Damage
from seisdenoise.reporter import Meter, Reporter
from seisdenoise.segy.records import BadSampleError
from seisdenoise.survey.summary import place_of
from seisdenoise.system.address_space import advice_on_limit
from seisdenoise.system.stop_signals import Stopped, deferred_signals


@dataclass(frozen=True)
class Outcome:
    progress: Progress
    resumed_units: int
    step_seconds: list[float]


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


def _run_steps(
    plan: Plan,
    writer: VolumeWriter,
    executor: Executor,
    in_flight: Callable[[], int],
    reporter: Reporter,
    snapshots: Snapshots | None,
) -> list[float]:
    seconds = [0.0] * len(plan.steps)
    meter = Meter("filtering", sum(step.traces for step in plan.steps), writer.progress.traces)
    with reporter.showing(meter):
        for index in range(writer.progress.stage, len(plan.steps)):
            began = time.monotonic()
            step, source = plan.steps[index], Source(plan.survey.files, writer.scratch(index - 1))
            if snapshots:
                snapshots.take(index - 1, source.scratch, source.samples, source.dtype)
            units, unit_traces = step.units[writer.progress.unit :], step.traces / max(len(step.units), 1)
            meter.under_way = functools.partial(_traces_under_way, executor, unit_traces)
            tasks = _tasks(step, units, source, writer.kinds(index), executor)
            results = in_order(executor, on_spare_cores(plan.job, tasks, len(units)), in_flight)
            for unit, result in zip(units, results, strict=True):
                _commit(step, unit, result, source, writer)
                if unit is not units[-1]:
                    writer.save_if_due()
                meter.done = writer.progress.traces
            writer.end_step()
            seconds[index] = time.monotonic() - began
    return seconds


def _give_verdict(plan: Plan, watch: Watch, reporter: Reporter) -> None:
    def place(damage: Damage) -> str:
        survey = plan.steps[damage.step].survey
        return place_of(survey.files[damage.file_index], survey.geometry, damage.trace, damage.sample)

    for note in finding_notes(watch, plan.job.flow.steps):
        reporter.note(note)
    for warning in damage_warnings(watch, plan.job.flow.steps, place):
        reporter.warn(warning)


def _advice_on_memory(plan: Plan) -> str:
    if any(step.is_at_least_memory for step in plan.steps):
        return "use fewer --workers or a larger machine; a lower --memory cannot help here"
    return "use fewer --workers, or start again with a lower --memory"


class FileRun:
    """Builds a plan's volumes, and publishes them with whatever else has been built by then."""

    def __init__(self, plan: Plan, claims: Claims, reporter: Reporter, resumable: bool = True) -> None:
        self._plan, self._claims, self._reporter, self._resumable = plan, claims, reporter, resumable
        source = Source(plan.survey.files)
        self._writer = VolumeWriter(plan.job, source.files, claims, source.samples * np.dtype(source.dtype).itemsize)
        self._is_built = False

    def _start(self) -> int:
        """Returns the number of units that are done already."""
        plan, writer, reporter = self._plan, self._writer, self._reporter
        if plan.job.resume and resume(plan, writer):
            done = writer.progress.unit + sum(len(step.units) for step in plan.steps[: writer.progress.stage])
            reporter.note(f"resuming after {done:,} of {sum(len(step.units) for step in plan.steps):,} parts")
        else:
            if writer.checkpoint.path.exists():
                reporter.warn(
                    f"{plan.job.outputs[0]}: starting again; --resume would have continued an interrupted run"
                )
            writer.start_afresh()
            # Without its checkpoint, nothing shows that a finished output is this job's.
            check_replaceable(plan.job.outputs[0], plan.job.overwrite)
            check_space(plan.disk_needs())
            done = 0
        for path, size in plan.report_needs():
            self._claims[path].reserve(size)
        return done

    def _filter(self, snapshots: Snapshots | None) -> list[float]:
        plan, writer, job = self._plan, self._writer, self._plan.job
        if writer.is_finished:
            writer.begin(plan.never_placed)
            return [0.0] * len(plan.steps)
        shared = [file.path for file in plan.survey.files] + [*job.flow.files] + [writer.folder] * (len(plan.steps) > 1)
        try:
            executor, in_flight = open_executor(job, plan.units, shared, self._reporter)
            with executor:
                writer.begin(plan.never_placed)
                return _run_steps(plan, writer, executor, in_flight, self._reporter, snapshots)
        except BadSampleError as error:
            # Units do not go in file order, so an earlier trace may be bad too.
            for file in plan.survey.files:
                file.check_samples(error.trace)
            raise
        except (MemoryError, OutOfMemoryError) as error:
            cause = error.cause if isinstance(error, OutOfMemoryError) else f"{job.inputs[0]}: out of memory"
            raise OutOfMemoryError(cause, advice_on_limit() or _advice_on_memory(plan)) from None

    def build(self, snapshots: Snapshots | None = None) -> Outcome:
        plan, writer = self._plan, self._writer
        done = self._start()
        seconds = self._filter(snapshots)
        writer.close()
        for file in plan.survey.files:
            file.check_unchanged()
        self._is_built = True
        watch = writer.progress.watch
        watch += Watch(frozenset((own.step.index, "order") for own in plan.steps if own.survey.geometry.by_offset))
        _give_verdict(plan, watch, self._reporter)
        warn_if_little_was_filtered(plan, writer.progress.tally, self._reporter)
        return Outcome(replace(writer.progress, watch=watch), done, seconds)

    def publish(self) -> None:
        with deferred_signals():
            self._claims.publish(self._reporter.warn)
            if self._resumable:
                self._reporter.published()

    def _is_worth_keeping(self, error: BaseException) -> bool:
        """Ctrl-C means "forget it", unless the user has asked for a run that can be resumed."""
        job, writer = self._plan.job, self._writer
        if not self._resumable or writer.progress == Progress() or self._claims.are_published:
            return False
        if isinstance(error, Stopped | KeyboardInterrupt):
            return job.resume or getattr(error, "number", signal.SIGINT) != signal.SIGINT
        return isinstance(error, LostWorkerError) or (self._is_built and not isinstance(error, NameTakenError))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        with deferred_signals():
            if error and self._is_worth_keeping(error):
                with contextlib.suppress(SeisdenoiseError):
                    if not self._writer.is_finished:
                        self._writer.save()
                    self._claims.keep_work(True)
                    output = self._plan.job.outputs[0]
                    self._reporter.warn(f"{output}: progress is saved; run again with --resume to continue")
            self._writer.close(quietly=True)
            for path, _ in self._plan.report_needs():
                self._claims[path].discard()
