"""Filter one gather of a stream, as it would be filtered in a file."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisdenoise.engine.job_plan import SMALL_GATHER_REMEDY, header_sample
from seisdenoise.engine.output.output_rows import OutputRows, output_rows
from seisdenoise.engine.trace_source import Chunk, block_of
from seisdenoise.engine.worker_tasks import one_blas_thread
from seisdenoise.errors import SeisdenoiseError
from seisdenoise.flow.block import Block
from seisdenoise.flow.decision import decided_on_gathers
from seisdenoise.flow.fitted_steps import FittedStep, Sampling, fit_steps
from seisdenoise.flow.in_memory import filter_gather
from seisdenoise.flow.needless import needless_settings
from seisdenoise.flow.watch import Watch
from seisdenoise.job.model import Job
from seisdenoise.methods.base import Decision
from seisdenoise.qc.measures.step_check import StepCheck
from seisdenoise.segy.habit_detection import detect_habits
from seisdenoise.segy.habits import Habits
from seisdenoise.segy.layout import Layout, ReadOptions
from seisdenoise.segy.records import checked_samples, raw_samples
from seisdenoise.segy.trace_codes import codes_of, is_auxiliary, is_dead, transformed_traces_problem
from seisdenoise.segy.traces import Traces
from seisdenoise.survey.arrangement import Arranger
from seisdenoise.survey.data_kind import STACK, Nature, data_kind
from seisdenoise.survey.grid import HOLE, Geometry, unplaced
from seisdenoise.survey.header_table import header_table
from seisdenoise.survey.survey_headers import (
    delays_vary,
    keys_to_read,
    ordered,
    strays_of,
    strays_warning,
    varying_interval_warning,
)

STDIN = "standard input"
# Nulls are sought in about this many traces of each gather.
SAMPLED_TRACES = 32


class FilteredGather(NamedTuple):
    rows: OutputRows
    warnings: list[str]
    notes: list[str]
    auxiliary_traces: int
    stray_traces: int
    traces_too_few: int  # in gathers that are too small
    checks: dict[int, StepCheck]


def _habits(records: np.ndarray, samples: np.ndarray, layout: Layout, reading: ReadOptions) -> Habits:
    return detect_habits(np.arange(len(records)), records, samples, layout, reading)


def obstacle_to_streaming(first_gather: np.ndarray, layout: Layout, reading: ReadOptions) -> str | None:
    """What the first gather shows that can be settled only on the whole input."""
    codes = codes_of(first_gather, layout)
    if reading.trace_codes is None and is_auxiliary(codes).any() and (is_auxiliary(codes) | is_dead(codes)).all():
        return "its first gather is marked auxiliary throughout"
    if len(np.unique(layout.delays_s(first_gather))) > 1:
        return "its recording delay varies"
    habits = _habits(first_gather, raw_samples(first_gather, layout), layout, reading)
    if (habits.level and reading.level is None) or (habits.weighted and reading.weighting is None):
        return "its level or weighting factors must be judged on all of it"
    return None


def _block(traces: Traces, cells: np.ndarray) -> Block:
    """`cells` counts rows of `traces`, as (component, *space)."""
    chunks = []
    for component, flat in enumerate(cells.reshape(len(cells), -1)):
        own = traces[flat[flat != HOLE]]
        chunks.append(Chunk(component, np.flatnonzero(flat != HOLE), own, own.values))
    return block_of(chunks, cells.shape, slice(0, traces.layout.samples), traces.values.dtype.type)


def _as_traces(job: Job, layout: Layout, records: np.ndarray, first: int) -> Traces:
    if problem := transformed_traces_problem(STDIN, codes_of(records, layout), layout):
        raise SeisdenoiseError(problem)
    numbers = first + np.arange(len(records))
    samples = checked_samples(raw_samples(records, layout), layout, job.reading.zero_bad_samples, STDIN, numbers)
    settled = replace(job.reading, level=job.reading.level or 0.0, weighting=bool(job.reading.weighting))
    sampled = slice(None, None, -(-len(records) // SAMPLED_TRACES))
    return Traces(layout, _habits(records[sampled], samples[sampled], layout, settled), numbers, records, samples)


def _kind_of(traces: Traces, geometry: Geometry) -> str:
    if not len(geometry):
        return STACK
    own = np.setdiff1d(geometry.grid(0), HOLE)
    return data_kind(traces.records[own], traces.layout.order, geometry.reading, lambda: traces.values[own])


class _Arranged:
    """One run of a stream's traces, on its grid. `first` traces came before them."""

    def __init__(self, job: Job, layout: Layout, records: np.ndarray, first: int) -> None:
        self._job, domain = job, job.domains[0]
        self.traces = traces = _as_traces(job, layout, records, first)
        self.table = header_table([records], len(records), layout, keys_to_read(domain, traces.habits), records)
        self.arranger = Arranger(domain, None)
        geometries = self.arranger.arrange({STDIN: self.table})
        self._kind = domain.data_kind or _kind_of(traces, geometries[0])
        self.geometries = ordered(geometries, [self.table], traces.habits, domain, self._kind)

    def gathers(self) -> Iterator[tuple[np.ndarray, tuple[FittedStep, ...]]]:
        """The cells of each, and the steps as fitted to it."""
        job, geometry, layout = self._job, self.geometries[0], self.traces.layout
        for gather in range(len(geometry)):
            cells = np.stack([own.grid(gather) for own in self.geometries])
            sampling = Sampling(
                STDIN,
                layout.known_interval_s(STDIN),
                layout.samples,
                cells.shape[1:],
                len(cells),
                self.table.delay_range_s,
                delays_vary(self.table, geometry),
                Nature.of(self._kind, job.domains[0].data_kind is not None, geometry.reading),
                functools.partial(header_sample, STDIN, self.traces, geometry.axes if self._kind == STACK else ()),
            )
            yield cells, fit_steps(job.flow, sampling, bool(job.ranks))


@one_blas_thread()
def decide_on_records(job: Job, layout: Layout, runs: Sequence[np.ndarray]) -> dict[int, Decision]:
    """What the steps decide from a stream's first gathers, each on what those before it leave."""
    firsts = np.cumsum([0, *map(len, runs)]).tolist()
    arranged = [_Arranged(job, layout, records, first) for records, first in zip(runs, firsts, strict=False)]
    fitted = [(_block(own.traces, cells), steps) for own in arranged for cells, steps in own.gathers()]
    blocks, decisions = [block for block, _ in fitted], dict[int, Decision]()
    last = max(index for index, step in enumerate(job.flow.steps) if step.method.seeks)
    for index in range(last + 1 if fitted else 0):
        largest = max(fitted, key=lambda own: own[0].delays_s.size)[1][index]
        if decision := decided_on_gathers(largest, blocks).decision:
            decisions[index] = decision
        if index < last:
            steps = (own[index].with_decision(decision) for _, own in fitted)
            results = [filter_gather([step], block).samples for step, block in zip(steps, blocks, strict=True)]
            blocks = [replace(block, current=result) for block, result in zip(blocks, results, strict=True)]
    return decisions


@one_blas_thread()
def filter_records(
    job: Job, layout: Layout, records: np.ndarray, first: int, decisions: Mapping[int, Decision], is_tried: bool
) -> FilteredGather:
    """`first` traces came before these. If `is_tried`, a step that the watch doubts is checked here."""
    arranged = _Arranged(job, layout, records, first)
    traces, table, geometries = arranged.traces, arranged.table, arranged.geometries
    watch = Watch(frozenset((index, "order") for index in range(len(job.flow.steps)) if geometries[0].by_offset))
    warnings = list(filter(None, [varying_interval_warning(STDIN, table, layout)]))
    if (strays := strays_of(table, geometries)).size:
        warnings.append(strays_warning(STDIN, table, strays, geometries[0], first))
    filtered, ranks, too_few, checks = traces.values.copy(), np.zeros_like(traces.stored), 0, dict[int, StepCheck]()
    for cells, steps in arranged.gathers():
        present, decided = cells != HOLE, [step.with_decision(decisions.get(step.index)) for step in steps]
        result = filter_gather(decided, _block(traces, cells), np.where(present, first + cells, HOLE), is_tried)
        warnings += needless_settings(job.flow, steps)
        watch, checks = watch + result.watch, checks | result.checks
        filtered[cells[present]] = result.samples[present]
        if result.ranks is not None:
            ranks[cells[present]] = result.ranks[present]
        warnings += [
            f"{STDIN}: a gather is left unchanged, being {why}; {SMALL_GATHER_REMEDY}" for why in result.skipped
        ]
        too_few += int(present.sum()) * (len(result.skipped) == len(job.flow.steps))
    rows = output_rows(0, traces, filtered, ranks if job.ranks else None, tuple(job.volumes))
    # As in a file, traces on no grid are counted apart from the live ones.
    on_no_grid = int(traces.live[unplaced(geometries, len(records))].sum())
    rows = rows._replace(watch=watch, tally=replace(rows.tally, live_traces=rows.tally.live_traces - on_no_grid))
    notes = [f"{STDIN}: {fact}" for fact in traces.habits.describe()]
    notes += [f"geometry: {fact}" for fact in arranged.arranger.remarks]
    return FilteredGather(rows, warnings, notes, int(table.auxiliary.sum()), len(strays), too_few, checks)
