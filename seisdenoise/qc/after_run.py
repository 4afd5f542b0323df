"""The report and leakage figure that a job asks for."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from seisdenoise.engine.job_plan import Plan
from seisdenoise.engine.output.claims import Claims
from seisdenoise.errors import SeisdenoiseError
from seisdenoise.qc.panels import Files
from seisdenoise.qc.review import Review, figure_lines, review
from seisdenoise.qc.views import Display, Selection
from seisdenoise.reporter import Reporter
from seisdenoise.segy.files import TraceFile
from seisdenoise.segy.habits import Habits
from seisdenoise.segy.layout import ReadOptions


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


def review_run(plan: Plan, claims: Claims, reporter: Reporter) -> Review:
    """Of the volumes as they have been built. The report is built beside them."""
    job = plan.job
    sets = [
        files_to_compare(
            source,
            {kind: paths[k] for kind, paths in job.volumes.items() if kind != "difference"},
            job.reading,
            lambda path: claims[path].built,
        )
        for k, source in enumerate(plan.survey.files)
    ]
    result = review(plan.survey, sets, Selection() if job.qc else None)
    (reporter.warn if result.leakage is None and job.max_leakage is not None else reporter.note)(
        figure_lines(result.figures)[-1]
    )
    if job.qc:
        from seisdenoise.qc.report import render

        try:
            claims[job.qc].write(render(result, job.qc, Display()))
        except SeisdenoiseError:
            if breach := result.breach(job.max_leakage):
                reporter.warn(str(breach))
            raise
    return result
