"""SU pipes. A stream that is sorted into the flow's gathers is filtered as it arrives. Any other is saved first."""

import contextlib
import io
import queue
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from seisdenoise.engine.executors.dispatch import Task, open_executor
from seisdenoise.engine.file_run import run_plan
from seisdenoise.engine.job_plan import make_plan
from seisdenoise.engine.output.destinations import Claims, claim, emit, writing
from seisdenoise.engine.output.output_rows import output_rows
from seisdenoise.engine.trace_source import Chunk, block_of
from seisdenoise.engine.worker_tasks import one_blas_thread
from seisdenoise.errors import JobError
from seisdenoise.flow.block import Block
from seisdenoise.flow.fitted_steps import MOST_TILE_BYTES, Sampling, fit_steps
from seisdenoise.flow.step_change import filter_gather
from seisdenoise.job.model import PIPE, Job
from seisdenoise.methods.base import Method
from seisdenoise.reporter import Reporter
from seisdenoise.segy.files import TraceFile
from seisdenoise.segy.layout import Layout
from seisdenoise.segy.records import checked_samples, raw_samples
from seisdenoise.segy.su import SuStream
from seisdenoise.segy.traces import Traces
from seisdenoise.survey.grid import HOLE
from seisdenoise.survey.header_table import header_table
from seisdenoise.survey.survey import component_geometries, split_components

STDIN = "standard input"


def _stdin() -> io.FileIO:
    if sys.stdin is None or sys.stdin.isatty():
        raise JobError(f"{STDIN}: nothing is piped in; pipe SU data to this command, or name a file")
    return io.FileIO(sys.stdin.fileno(), closefd=False)


def _block(traces: Traces, cells: np.ndarray) -> Block:
    """`cells` counts rows of `traces`, as (component, *space)."""
    chunks = []
    for component, flat in enumerate(cells.reshape(len(cells), -1)):
        own = traces[flat[flat != HOLE]]
        chunks.append(Chunk(component, np.flatnonzero(flat != HOLE), own, own.values))
    return block_of(chunks, cells.shape, traces.layout.samples, traces.values.dtype.type)


@one_blas_thread()
def filter_records(
    job: Job, layout: Layout, records: np.ndarray, first: int
) -> tuple[dict[str, np.ndarray], list[str]]:
    """One gather's records to those of each volume, with any warnings. `first` traces came before it."""
    numbers, domain = first + np.arange(len(records)), job.domains[0]
    samples = checked_samples(raw_samples(records, layout), layout, job.reading.zero_bad_samples, STDIN, numbers)
    traces = Traces(layout, numbers, records, samples)
    table = header_table([records], len(records), layout, domain.header_keys())
    components = split_components(STDIN, table, domain.component) if domain.component else {STDIN: table}
    geometries = component_geometries(components, domain)
    filtered, ranks, skipped = traces.values.copy(), np.zeros_like(samples), list[str]()
    if len(geometries[0]):
        cells = np.stack([geometry.grid(0) for geometry in geometries])
        present = cells != HOLE
        interval_s = layout.known_interval_s(STDIN)
        sampling = Sampling(STDIN, interval_s, layout.samples, cells.shape[1:], len(cells), table.delay_range_s)
        result = filter_gather(fit_steps(job.flow, sampling, bool(job.ranks)), _block(traces, cells))
        filtered[cells[present]], skipped = result.samples[present], result.skipped
        if result.ranks is not None:
            ranks[cells[present]] = result.ranks[present]
    return output_rows(0, traces, filtered, ranks if job.ranks else None, tuple(job.volumes)).rows, skipped


def _as_they_finish(executor: Executor, tasks: Iterable[Task], in_flight: int) -> Iterator[Any]:
    """Results in order. A thread does the reading, so a finished gather never waits for more input."""
    if in_flight == 1:
        yield from (function(*arguments) for function, arguments in tasks)
        return
    waiting: queue.Queue[Future | Exception | None] = queue.Queue(in_flight)

    def read() -> None:
        try:
            for function, arguments in tasks:
                waiting.put(executor.submit(function, *arguments))
            waiting.put(None)
        except Exception as error:
            waiting.put(error)

    threading.Thread(target=read, daemon=True).start()
    while item := waiting.get():
        if isinstance(item, Exception):
            raise item
        yield item.result()


def _most_gather_bytes(job: Job) -> int:
    return (job.memory or MOST_TILE_BYTES) * 4 // Method.block_bytes_per_sample


def _stream(job: Job, stream: SuStream, claims: Claims, reporter: Reporter) -> None:
    stream.layout.known_interval_s(STDIN)
    keys = job.domains[0].gather or ()
    reporter.note(f"{STDIN}: {stream.layout.describe()}")
    reporter.note(f"geometry: gathers by {', '.join(key.describe() for key in keys)}, filtered as they arrive")

    def tasks() -> Iterator[Task]:
        first = 0
        for records in stream.gathers(keys, _most_gather_bytes(job), reporter.warn):
            yield filter_records, (job, stream.layout, records, first)
            first += len(records)

    executor, in_flight = open_executor(job, None, [], reporter)
    with executor, reporter.progress(None) as advance:
        files = {kind: path for kind, (path,) in job.volumes.items() if path != PIPE}
        for path in files.values():
            with writing(path):
                claims[path].clear()
        for volumes, skipped in _as_they_finish(executor, tasks(), in_flight()):
            for reason in skipped:
                reporter.warn(f"{STDIN}: a gather is left unchanged, being {reason}")
            for kind, path in files.items():
                with writing(path), open(claims[path].partial, "ab") as file:
                    file.write(volumes[kind].data)
            if "output" not in files:
                emit(volumes["output"].data)
            advance(len(volumes["output"]))
    claims.publish(files.values())


def _through_files(job: Job, already_read: bytes, claims: Claims, reporter: Reporter) -> None:
    with contextlib.ExitStack() as stack:
        with writing("the temporary folder (TMPDIR)"):
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="seisdenoise-")))
            source, name = (folder / "in.su", STDIN) if job.inputs == (PIPE,) else (job.inputs[0], "")
            if name:
                with open(source, "wb") as spool:
                    spool.write(already_read)
                    shutil.copyfileobj(_stdin(), spool)
        file = TraceFile.open(source, job.reading, reporter.warn, name)
        target = folder / "out.su" if job.outputs == (PIPE,) else job.outputs[0]
        if job.outputs == (PIPE,):
            if file.layout.kind != "SU":
                raise JobError(
                    f"{file.name}: a pipe carries SU, and this is SEG-Y; name an output file, or use segyread"
                )
            claims = Claims(claims | stack.enter_context(claim([target], [], False)))
        plan = make_plan(replace(job, inputs=(source,), outputs=(target,)), [file], reporter)
        for line in plan.describe_inputs():
            reporter.note(line)
        run_plan(plan, claims, reporter, resumable=False)
        if job.outputs == (PIPE,):
            with open(target, "rb") as result:
                while content := result.read(2**20):
                    emit(content)


def run_pipe(job: Job, claims: Claims, reporter: Reporter) -> None:
    if job.outputs == (PIPE,) and (sys.stdout is None or sys.stdout.isatty()):
        raise JobError("standard output: is a terminal; pipe or redirect it, or name a file")
    already_read, keys = b"", job.domains[0].gather
    saved_first = f"{STDIN}: saved to the temporary folder first, because"
    if job.inputs == (PIPE,) and len(set(job.domains)) > 1:
        reporter.note(f"{saved_first} the steps work in different domains")
    elif job.inputs == (PIPE,) and keys:
        stream = SuStream(_stdin(), STDIN, job.reading)
        if stream.starts_sorted_by(keys, _most_gather_bytes(job)):
            return _stream(job, stream, claims, reporter)
        reporter.note(f"{saved_first} it is not sorted by {', '.join(map(str, keys))}")
        already_read = stream.unread()
    _through_files(job, already_read, claims, reporter)
