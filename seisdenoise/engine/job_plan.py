"""Everything that is decided before a trace is filtered: layout, geometry, stages and work units."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisdenoise.engine.executors.dispatch import IN_FLIGHT_PER_WORKER, local_workers
from seisdenoise.engine.trace_source import Source
from seisdenoise.engine.work_units import StepPlan, plan_step
from seisdenoise.errors import counted, size_text
from seisdenoise.flow.fitted_steps import Sampling, fit_steps
from seisdenoise.job.model import Job
from seisdenoise.reporter import Reporter
from seisdenoise.segy.files import TraceFile
from seisdenoise.segy.layout import ReadOptions
from seisdenoise.survey.survey import Survey, read_survey

# The interpreter, NumPy and the kernels.
PROCESS_BYTES = 100 * 10**6


def open_inputs(paths: Sequence[Path], reading: ReadOptions, reporter: Reporter) -> list[TraceFile]:
    return [TraceFile.open(path, reading, reporter.warn) for path in paths]


def sampling_of(survey: Survey) -> Sampling:
    file = survey.files[0]
    largest = tuple(survey.geometry.shapes.max(axis=0, initial=1).tolist())
    interval_s = file.layout.known_interval_s(file.name)
    return Sampling(file.name, interval_s, file.layout.samples, largest, len(survey.geometries), survey.delay_range_s)


@dataclass(frozen=True)
class Plan:
    job: Job
    survey: Survey
    stages: tuple[StepPlan, ...]

    @property
    def units(self) -> int:
        return max(len(stage.units) for stage in self.stages)

    def disk_needs(self) -> list[tuple[Path, int]]:
        files = self.survey.files
        needs = [
            (path, file.layout.written().file_bytes)
            for paths in self.job.volumes.values()
            for path, file in zip(paths, files, strict=True)
        ]
        volume = (
            sum(file.layout.traces * file.layout.samples for file in files) * np.dtype(Source(files).dtype).itemsize
        )
        scratch = min(len(self.stages) - 1, 2) * volume + min(max(stage.seam_bytes for stage in self.stages), volume)
        return [*needs, (self.job.outputs[0], scratch)]

    def describe_inputs(self) -> list[str]:
        components = len(self.survey.geometries)
        geometry = self.survey.geometry.describe() + f", in {components} components" * (components > 1)
        return [*(f"{file.name}: {file.layout.describe()}" for file in self.survey.files), f"geometry: {geometry}"]

    def describe_steps(self) -> list[str]:
        shape = sampling_of(self.survey).largest_shape
        return [
            f"step {number}: {plan.stage.describe(shape)}, in {counted(len(plan.units), 'work unit')}"
            for number, plan in enumerate(self.stages, 1)
        ]

    def describe_needs(self) -> list[str]:
        workers, unit = local_workers(self.job, self.units), max(stage.worker_bytes for stage in self.stages)
        results = (IN_FLIGHT_PER_WORKER * workers + 1) * max(stage.result_bytes for stage in self.stages)
        total = (workers + (workers > 1)) * PROCESS_BYTES + workers * unit + results
        return [
            f"memory: up to {size_text(PROCESS_BYTES + unit)} per worker, {size_text(total)} in all with "
            f"{counted(workers, 'worker')}",
            f"disk: {size_text(sum(size for _, size in self.disk_needs()))}, with scratch files",
        ]


def make_plan(job: Job, files: Sequence[TraceFile], reporter: Reporter) -> Plan:
    for file in files:
        file.layout.known_interval_s(file.name)
    survey = read_survey(files, job.geometry, reporter.warn)
    stages = fit_steps(job.flow, sampling_of(survey), bool(job.ranks))
    shapes, counts = np.unique(survey.geometry.shapes, axis=0, return_counts=True)
    for stage in stages:
        obstacles = [stage.too_small(tuple(shape)) for shape in shapes.tolist()]
        if small := sum(count for count, obstacle in zip(counts, obstacles, strict=True) if obstacle):
            what = f"{small:,} of {len(survey.geometry):,} gathers are" if survey.geometry.gather else "the data is"
            reason = [obstacle for obstacle in obstacles if obstacle][-1]
            reporter.warn(
                f"{files[0].name}: {what} too small for {stage.method.name} and left unchanged by it: {reason}"
            )
    plans = tuple(plan_step(stage, survey, job.memory) for stage in stages)
    for plan in plans:
        if job.memory and plan.worker_bytes > job.memory:
            reporter.warn(
                f"{files[0].name}: {plan.stage.method.name} cannot work in {size_text(job.memory)}; using its smallest "
                f"work unit, which takes up to {size_text(plan.worker_bytes)} per worker"
            )
    return Plan(job, survey, plans)
