"""The report and leakage figure that a job asks for."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from seisdenoise.engine.file_run import Outcome
from seisdenoise.engine.job_plan import Plan
from seisdenoise.engine.output.claims import Claims
from seisdenoise.engine.output.snapshots import Snapshots
from seisdenoise.errors import SeisdenoiseError
from seisdenoise.job.model import Job
from seisdenoise.qc.comparison import STEPS_BESIDE_VIEWS, Review, check_comparable, review
from seisdenoise.qc.file_sums import sums_of
from seisdenoise.qc.report import render
from seisdenoise.qc.run_story import story_of
from seisdenoise.qc.section_choice import Display, Selection, View, Views
from seisdenoise.qc.section_samples import Files, placed
from seisdenoise.reporter import Meter, Reporter
from seisdenoise.segy.files import TraceFile
from seisdenoise.segy.habits import Habits
from seisdenoise.segy.layout import ReadOptions
from seisdenoise.survey.grid import HOLE


def files_to_compare(
    source: TraceFile, others: Mapping[str, Path], reading: ReadOptions, place_of: Callable[[Path], Path] = Path
) -> Files:
    """The input's warnings would only repeat for its outputs, and an output states its own format."""
    options = replace(reading, format=None)
    files = {kind: TraceFile.open(place_of(path), options, lambda _: None, str(path)) for kind, path in others.items()}
    # An output keeps its input's units and nulls. Ranks are plain numbers.
    habits = {"output": source.habits, "ranks": Habits(finds_more_nulls=False)}
    return {"input": source} | {
        kind: replace(file, habits=habits.get(kind, file.habits)) for kind, file in files.items()
    }


def _is_page(job: Job) -> bool:
    return job.qc is not None and job.qc.suffix.lower() != ".png"


def snapshots_for(plan: Plan, folder: Path) -> Snapshots | None:
    """The traces that a page of this run will show, if its flow has steps to tell apart."""
    survey = plan.survey
    if len(plan.steps) < 2 or not _is_page(plan.job) or not len(survey.geometry):
        return None
    numbers: list[list[np.ndarray]] = [[np.zeros(0, int)] for _ in survey.files]
    for component in range(len(survey.geometries)):
        views = Views(survey, component)
        for view in (*views.shown(Selection()), *views.measured(), *views.crossing()):
            numbers[survey.file_index(component)] += [view.cells[view.cells != HOLE]] * (view.time_ms is None)
    return Snapshots(folder, [np.unique(np.concatenate(own)) for own in numbers])


def _between_steps(plan: Plan, snapshots: Snapshots | None) -> Callable[[View], list[np.ndarray] | None]:
    @functools.cache
    def kept(index: int) -> list[np.ndarray | None]:
        return [snapshots.load(step, index) if snapshots else None for step in range(len(plan.steps) - 1)]

    def between_steps(view: View) -> list[np.ndarray] | None:
        index, numbers = plan.survey.file_index(view.component), view.cells[view.cells != HOLE]
        if not snapshots or view.time_ms is not None or not np.isin(numbers, snapshots.numbers[index]).all():
            return None
        stages = [stage for stage in kept(index) if stage is not None]
        if len(stages) < len(kept(index)):
            return None
        rows = np.searchsorted(snapshots.numbers[index], numbers)
        return [placed(view, plan.survey.files[index], stage[rows]) for stage in stages]

    return between_steps


def review_run(plan: Plan, outcome: Outcome, claims: Claims, reporter: Reporter, snapshots: Snapshots | None) -> Review:
    """Of the volumes as they have been built. The report is built beside them."""
    job = plan.job
    volumes = {kind: paths for kind, paths in job.volumes.items() if kind != "difference"}
    sets = [
        files_to_compare(
            source, {kind: paths[k] for kind, paths in volumes.items()}, job.reading, lambda path: claims[path].built
        )
        for k, source in enumerate(plan.survey.files)
    ]
    story = story_of(plan, outcome.progress.watch, outcome.checks, reporter.warnings)
    story = replace(story, between_steps=_between_steps(plan, snapshots))
    with reporter.showing(meter := Meter("report" if job.qc else "leakage", STEPS_BESIDE_VIEWS)):
        check_comparable(plan.survey, sets)
        result = review(plan.survey, sets, sums_of(sets), story, Selection() if job.qc else None, meter, _is_page(job))
        content = render.render(result, job.qc, Display()) if job.qc else b""
    for summary in story.summaries():
        reporter.note(summary)
    is_limit_untested = job.max_leakage is not None and any(check.leakage is None for check in story.checks)
    (reporter.warn if is_limit_untested else reporter.note)(result.verdict.text)
    try:
        if job.qc:
            claims[job.qc].write(content)
    except SeisdenoiseError:
        if breach := result.breach(job.max_leakage):
            reporter.warn(str(breach))
        raise
    return result
