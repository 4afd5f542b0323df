"""The one writer: it takes units in their planned order, and keeps a checkpoint of what is safely on disk.

Writing a unit twice gives the same bytes as writing it once, so a run can resume from any checkpoint.
"""

import contextlib
import os
import time
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from seisdenoise.engine.output import seams
from seisdenoise.engine.output.checkpoint import Checkpoint, Progress
from seisdenoise.engine.output.destinations import Claims, sync, writing
from seisdenoise.engine.output.output_records import output_records
from seisdenoise.engine.trace_source import Chunk, Source
from seisdenoise.engine.work_units import Box, Unit
from seisdenoise.flow.block import finite_sum
from seisdenoise.flow.fitted_steps import FittedStep
from seisdenoise.job.model import Job
from seisdenoise.methods.mutes import live_traces
from seisdenoise.reporter import Reporter
from seisdenoise.segy.files import write_rows
from seisdenoise.segy.records import with_samples
from seisdenoise.survey.survey import Survey

# Checkpoints are at least this far apart, and further on a disk where they would take over 5% of the time.
LEAST_CHECKPOINT_SECONDS = 1.0
MOST_CHECKPOINT_SECONDS = 60.0


class VolumeWriter:
    def __init__(self, job: Job, survey: Survey, claims: Claims) -> None:
        self._job, self._survey, self._claims = job, survey, claims
        self.folder = claims[job.outputs[0]].folder
        self._checkpoint = Checkpoint(self.folder, job, survey)
        self._stage_count = len(job.flow.steps)
        self._files: dict[Path, IO[bytes]] = {}
        self._unsynced: set[Path] = set()
        self._used: list[Path] = []
        self._next_checkpoint = 0.0
        self.progress = Progress()

    def _scratch(self, stage: int) -> tuple[Path, ...]:
        """What `stage` writes for the next one."""
        count = len(self._survey.files) if 0 <= stage < self._stage_count - 1 else 0
        return tuple(self.folder / f"step-{stage}-{index}" for index in range(count))

    def source(self, stage: int) -> Source:
        return Source(self._survey.files, self._scratch(stage - 1))

    def resume(self, reporter: Reporter) -> bool:
        """Take up an earlier run if asked to, or else clear away what it left."""
        if self._job.resume and (loaded := self._checkpoint.load()):
            saved, program = loaded
            signature = self._checkpoint.signature(program)
            folders = [self._claims[path] for paths in self._job.volumes.values() for path in paths]
            needed = [path for own in folders for path in (own.partial, own.folder / signature)]
            needed += self._scratch(saved.stage - 1) + (self._scratch(saved.stage) if saved.unit else ())
            if missing := [path for path in needed if not path.exists()]:
                raise self._checkpoint.refusal(f"the work folder {missing[0].parent} is not as the run left it")
            self.progress = saved
            self._sign_folders()
            return True
        if self._checkpoint.path.exists():
            reporter.warn(f"{self._job.outputs[0]}: starting again; --resume would have continued an interrupted run")
        self._claims.keep = False
        for destination in self._claims.values():
            with writing(destination.name):
                destination.clear()
        self._sign_folders()
        return False

    def _sign_folders(self) -> None:
        for destination in self._claims.values():
            with writing(destination.name):
                (destination.folder / self._checkpoint.signature()).touch()

    def _file(self, path: Path) -> IO[bytes]:
        if path not in self._files:
            self._files[path] = os.fdopen(
                os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666), "r+b"
            )
        return self._files[path]

    def _write(self, kind: str, index: int, numbers: np.ndarray, records: np.ndarray) -> None:
        path = self._job.volumes[kind][index]
        with writing(path):
            write_rows(
                self._file(self._claims[path].partial), self._survey.files[index].layout.data_offset, numbers, records
            )

    def begin(self) -> None:
        """Write the file headers, and the traces that are on no grid."""
        source = Source(self._survey.files)
        for index, file in enumerate(source.files):
            for paths in self._job.volumes.values():
                with writing(paths[index]):
                    file.copy_frame(self._file(self._claims[paths[index]].partial))
            for chunk in source.chunks(index, self._survey.unplaced(index)):
                for kind in self._job.volumes:
                    samples = chunk.samples if kind == "output" else np.zeros_like(chunk.samples)
                    self._write(kind, index, chunk.numbers, with_samples(chunk.records, file.layout, samples))

    def _write_chunk(self, index: int, chunk: Chunk, change: np.ndarray, progress: Progress) -> Progress:
        layout = self._survey.files[index].layout
        filtered = finite_sum(chunk.current, change[0])
        if len(change) > 1:
            self._write("ranks", index, chunk.numbers, with_samples(chunk.records, layout, change[1]))
        progress = replace(progress, traces=progress.traces + len(chunk.numbers))
        if scratch := self._scratch(progress.stage):
            write_rows(self._file(scratch[index]), 0, chunk.numbers, filtered)
            return progress
        done = output_records(
            chunk.records, layout, chunk.samples, live_traces(chunk.original), filtered, bool(self._job.differences)
        )
        for kind, records in done.records.items():
            self._write(kind, index, chunk.numbers, records)
        return replace(
            progress,
            input_energy=progress.input_energy + done.input_energy,
            removed_energy=progress.removed_energy + done.removed_energy,
            filled_traces=progress.filled_traces + done.filled_traces,
        )

    def commit(self, stage: FittedStep, unit: Unit, changes: list[np.ndarray | None]) -> None:
        """A change of None leaves its gather as it is."""
        progress, used = self.progress, list[Path]()
        source = self.source(progress.stage)
        with writing(self._job.outputs[0]):
            if isinstance(unit, Box):
                grids = [self._survey.cells(unit.gather, unit.owned)]
                if changes[0] is not None:
                    changes[0], written, used = seams.join(self.folder, progress.stage, unit, changes[0])
                    self._unsynced.update(written)
            else:
                grids = [self._survey.cells(gather) for gather in unit]
            frame = (1 + stage.setting.with_ranks, len(grids[0]), -1, source.files[0].layout.samples)
            flat = [
                (np.zeros(frame[0] * grid.size * frame[3], source.dtype) if change is None else change).reshape(frame)
                for grid, change in zip(grids, changes, strict=True)
            ]
            change = flat[0] if len(flat) == 1 else np.concatenate(flat, axis=2)
            for component, cells in enumerate(np.hstack([grid.reshape(len(grid), -1) for grid in grids])):
                index = self._survey.file_index(component)
                for chunk in source.chunks(index, cells):
                    progress = self._write_chunk(index, chunk, change[:, component, chunk.rows], progress)
        self.progress = replace(progress, unit=progress.unit + 1)
        self._used += used

    def end_stage(self) -> None:
        """Workers are about to read what this stage wrote, perhaps from other machines."""
        finished = self.progress.stage
        self.progress = replace(self.progress, stage=finished + 1, unit=0)
        self._used += self._scratch(finished - 1)
        self.save()
        self._next_checkpoint = 0.0

    def save_if_due(self) -> None:
        if time.monotonic() >= self._next_checkpoint:
            self.save()

    def save(self) -> None:
        began = time.monotonic()
        with writing(self._job.outputs[0]):
            for file in self._files.values():
                file.flush()
                os.fsync(file.fileno())
            for path in self._unsynced.difference(self._used):
                sync(path)
            self._checkpoint.save(self.progress)
            self._claims.keep = self._job.resume
            for path in self._used:
                if path in self._files:
                    self._files.pop(path).close()
                path.unlink(missing_ok=True)
        self._unsynced, self._used = set(), []
        pause = np.clip(20 * (time.monotonic() - began), LEAST_CHECKPOINT_SECONDS, MOST_CHECKPOINT_SECONDS)
        self._next_checkpoint = time.monotonic() + pause

    def close(self, *, quietly: bool = False) -> None:
        while self._files:
            with contextlib.suppress(OSError) if quietly else writing(self._job.outputs[0]):
                self._files.popitem()[1].close()
