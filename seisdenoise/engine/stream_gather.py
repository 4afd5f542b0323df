"""Filter one gather of a stream, as it would be filtered in a file."""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisdenoise.engine.job_plan import SMALL_GATHER_REMEDY, header_sample
from seisdenoise.engine.output.output_rows import OutputRows, output_rows
from seisdenoise.engine.trace_source import Chunk, block_of
from seisdenoise.engine.worker_tasks import one_blas_thread
from seisdenoise.errors import SeisdenoiseError
from seisdenoise.flow.block import Block
from seisdenoise.flow.fitted_steps import Sampling, fit_steps
from seisdenoise.flow.needless import needless_settings
from seisdenoise.flow.step_change import filter_gather
from seisdenoise.flow.watch import Watch
from seisdenoise.job.model import Job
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
    return block_of(chunks, cells.shape, traces.layout.samples, traces.values.dtype.type)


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


@one_blas_thread()
def filter_records(job: Job, layout: Layout, records: np.ndarray, first: int) -> FilteredGather:
    """`first` traces came before these."""
    traces, domain = _as_traces(job, layout, records, first), job.domains[0]
    table = header_table([records], len(records), layout, keys_to_read(domain, traces.habits), records)
    arranger = Arranger(domain, None)
    geometries = arranger.arrange({STDIN: table})
    kind = domain.data_kind or _kind_of(traces, geometries[0])
    geometries = ordered(geometries, [table], traces.habits, domain, kind)
    watch = Watch(frozenset((index, "order") for index in range(len(job.flow.steps)) if geometries[0].by_offset))
    warnings = list(filter(None, [varying_interval_warning(STDIN, table, layout)]))
    if (strays := strays_of(table, geometries)).size:
        warnings.append(strays_warning(STDIN, table, strays, geometries[0], first))
    filtered, ranks, too_few = traces.values.copy(), np.zeros_like(traces.stored), 0
    for gather in range(len(geometries[0])):
        cells = np.stack([geometry.grid(gather) for geometry in geometries])
        present = cells != HOLE
        interval_s = layout.known_interval_s(STDIN)
        sampling = Sampling(
            STDIN,
            interval_s,
            layout.samples,
            cells.shape[1:],
            len(cells),
            table.delay_range_s,
            delays_vary(table, geometries[0]),
            Nature.of(kind, domain.data_kind is not None, geometries[0].reading),
            functools.partial(header_sample, STDIN, traces, geometries[0].axes if kind == STACK else ()),
        )
        steps = fit_steps(job.flow, sampling, bool(job.ranks))
        result = filter_gather(steps, _block(traces, cells), first + cells)
        warnings += needless_settings(job.flow, steps)
        watch += result.watch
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
    notes += [f"geometry: {fact}" for fact in arranger.remarks]
    return FilteredGather(rows, warnings, notes, int(table.auxiliary.sum()), len(strays), too_few)
