"""Carry out a plan on files."""

import contextlib
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace

from seisdenoise.engine import worker_tasks
from seisdenoise.engine.earlier_releases import repeats_release
from seisdenoise.engine.executors.dispatch import Task, in_order, open_executor
from seisdenoise.engine.job_plan import Plan
from seisdenoise.engine.output.checkpoint import Progress
from seisdenoise.engine.output.destinations import Claims, check_space
from seisdenoise.engine.output.output_rows import OutputRows
from seisdenoise.engine.output.volume_writer import VolumeWriter
from seisdenoise.engine.trace_source import Source
from seisdenoise.engine.unfiltered import warn_if_little_was_filtered
from seisdenoise.engine.work_units import Box, Bystanders, StepPlan, Unit
from seisdenoise.errors import SeisdenoiseError
from seisdenoise.flow.calibration import calibration_places
from seisdenoise.flow.damage import Damage
from seisdenoise.flow.step_change import StepChange
from seisdenoise.flow.verdict import damage_warnings, finding_notes
from seisdenoise.flow.watch import Watch
from seisdenoise.reporter import Reporter
from seisdenoise.segy.records import BadSampleError
from seisdenoise.survey.summary import place_of
from seisdenoise.system.stop_signals import Stopped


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


def _run_steps(
    plan: Plan, writer: VolumeWriter, executor: Executor, in_flight: Callable[[], int], reporter: Reporter
) -> list[float]:
    seconds = [0.0] * len(plan.steps)
    with reporter.progress(sum(step.traces for step in plan.steps), writer.progress.traces) as advance:
        for index in range(writer.progress.stage, len(plan.steps)):
            began = time.monotonic()
            step, source = plan.steps[index], Source(plan.survey.files, writer.scratch(index - 1))
            units = step.units[writer.progress.unit :]
            results = in_order(executor, _tasks(step, units, source, writer.kinds(index), executor), in_flight)
            for unit, result in zip(units, results, strict=True):
                before = writer.progress.traces
                _commit(step, unit, result, source, writer)
                if unit is not units[-1]:
                    writer.save_if_due()
                advance(writer.progress.traces - before)
            if index + 1 < len(plan.steps):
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


def run_plan(plan: Plan, claims: Claims, reporter: Reporter, resumable: bool = True) -> Outcome:
    """Write and publish the job's volumes."""
    job, writer = plan.job, VolumeWriter(plan.job, plan.survey.files, claims)
    resumed = writer.resume(reporter, lambda program: repeats_release(program, plan))
    done = writer.progress.unit + sum(len(step.units) for step in plan.steps[: writer.progress.stage])
    if resumed:
        reporter.note(f"resuming after {done:,} of {sum(len(step.units) for step in plan.steps):,} work units")
    else:
        check_space(plan.disk_needs())
    shared = [file.path for file in plan.survey.files] + [*job.flow.files] + [writer.folder] * (len(plan.steps) > 1)
    try:
        executor, in_flight = open_executor(job, plan.units, shared, reporter)
        with executor:
            if not resumed:
                writer.begin(plan.never_placed)
            seconds = _run_steps(plan, writer, executor, in_flight, reporter)
        writer.close()
        for file in plan.survey.files:
            file.check_unchanged()
        claims.publish(path for paths in job.volumes.values() for path in paths)
    except BadSampleError as error:
        # Units do not go in file order, so an earlier trace may be bad too.
        for file in plan.survey.files:
            file.check_samples(error.trace)
        raise
    except (Stopped, KeyboardInterrupt) as stop:
        # Ctrl-C means "forget it", unless the user has asked for a run that can be resumed.
        by_user = getattr(stop, "number", signal.SIGINT) == signal.SIGINT
        unpublished = claims[job.outputs[0]].partial.exists()
        if resumable and unpublished and writer.progress != Progress() and (job.resume or not by_user):
            with contextlib.suppress(SeisdenoiseError):
                writer.save()
                claims.keep = True
                reporter.warn(f"{job.outputs[0]}: progress is saved; run again with --resume to continue")
        raise
    finally:
        writer.close(quietly=True)
    watch = writer.progress.watch
    watch += Watch(frozenset((own.step.index, "order") for own in plan.steps if own.survey.geometry.by_offset))
    _give_verdict(plan, watch, reporter)
    warn_if_little_was_filtered(plan, writer.progress.tally, reporter)
    return Outcome(replace(writer.progress, watch=watch), done, seconds)
