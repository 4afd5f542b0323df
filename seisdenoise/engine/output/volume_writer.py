"""The one writer: it takes units in their planned order, and keeps a checkpoint of what is safely on disk.

Writing a unit twice gives the same bytes as writing it once, so a run can resume from any checkpoint.
"""

import contextlib
import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from seisdenoise.engine.output import seams
from seisdenoise.engine.output.checkpoint import Checkpoint, Progress
from seisdenoise.engine.output.destinations import Claims, sync, writing
from seisdenoise.engine.output.output_rows import SCRATCH, OutputRows
from seisdenoise.engine.output.seams import Seam
from seisdenoise.job.model import Job
from seisdenoise.reporter import Reporter
from seisdenoise.segy.files import TraceFile
from seisdenoise.segy.records import with_samples
from seisdenoise.segy.rows import write_rows

# Checkpoints are at least this far apart, and further on a disk where they would take over 5% of the time.
LEAST_CHECKPOINT_SECONDS = 1.0
MOST_CHECKPOINT_SECONDS = 60.0


class VolumeWriter:
    def __init__(self, job: Job, inputs: Sequence[TraceFile], claims: Claims) -> None:
        self._job, self._inputs, self._claims = job, inputs, claims
        self.folder = claims[job.outputs[0]].folder
        self._checkpoint = Checkpoint(self.folder, job, inputs)
        self._step_count = len(job.flow.steps)
        self._files: dict[Path, IO[bytes]] = {}
        self._unsynced: set[Path] = set()
        self._used: list[Path] = []
        self._next_checkpoint = 0.0
        self.progress = Progress()
        # The unit being written, which no checkpoint may count yet.
        self._pending = Progress()
        self._pending_used: list[Path] = []

    def scratch(self, step: int) -> tuple[Path, ...]:
        """What this step writes for the next one."""
        count = len(self._inputs) if 0 <= step < self._step_count - 1 else 0
        return tuple(self.folder / f"step-{step}-{index}" for index in range(count))

    def resume(self, reporter: Reporter, repeats: Callable[[str], bool]) -> bool:
        """Take up an earlier run if asked to, or else clear away what it left."""
        if self._job.resume and (loaded := self._checkpoint.load(repeats)):
            saved, program = loaded
            signature = self._checkpoint.signature(program)
            folders = [self._claims[path] for paths in self._job.volumes.values() for path in paths]
            needed = [path for own in folders for path in (own.partial, own.folder / signature)]
            needed += self.scratch(saved.stage - 1) + (self.scratch(saved.stage) if saved.unit else ())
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
            write_rows(self._file(self._claims[path].partial), self._inputs[index].layout.data_offset, numbers, records)

    def begin(self, never_placed: Sequence[np.ndarray]) -> None:
        """Write the file headers, and those traces of each file that no step touches."""
        for index, (file, numbers) in enumerate(zip(self._inputs, never_placed, strict=True)):
            for paths in self._job.volumes.values():
                with writing(paths[index]):
                    file.copy_frame(self._file(self._claims[paths[index]].partial))
            for chunk in file.chunks(len(numbers)):
                traces = file.read(numbers[chunk])
                for kind in self._job.volumes:
                    samples = traces.stored if kind == "output" else np.zeros_like(traces.stored)
                    self._write(kind, index, traces.numbers, with_samples(traces.records, file.layout, samples))

    @contextlib.contextmanager
    def unit(self) -> Iterator[None]:
        """What is written in here counts as progress only once all of it is."""
        self._pending, self._pending_used = self.progress, []
        with writing(self._job.outputs[0]):
            yield
        self.progress = replace(self._pending, unit=self._pending.unit + 1)
        self._used += self._pending_used

    def join_seams(self, change: np.ndarray, outgoing: list[Seam], incoming: list[Seam]) -> np.ndarray:
        """Leave a box's shares for the later boxes, and add those that the earlier ones left for it."""
        paths = {seam.name: self.folder / f"seam-{self.progress.stage}-{seam.name}" for seam in (*outgoing, *incoming)}
        for seam in outgoing:
            seams.hand_over(paths[seam.name], seam.part_of(change))
            self._unsynced.add(paths[seam.name])
        change = change if change.flags.writeable else change.copy()
        for seam in incoming:
            seams.take_up(paths[seam.name], seam.part_of(change))
            self._pending_used.append(paths[seam.name])
        return change

    def kinds(self, step: int) -> tuple[str, ...]:
        """The volumes that take this step's samples."""
        return (SCRATCH,) if self.scratch(step) else tuple(self._job.volumes)

    def write(self, done: OutputRows) -> None:
        for kind, rows in done.rows.items():
            if kind == SCRATCH:
                write_rows(self._file(self.scratch(self.progress.stage)[done.file_index]), 0, done.numbers, rows)
            else:
                self._write(kind, done.file_index, done.numbers, rows)
        pending = self._pending
        self._pending = replace(
            pending,
            traces=pending.traces + len(done.numbers),
            tally=pending.tally + done.tally,
            watch=pending.watch + done.watch,
        )

    def end_step(self) -> None:
        """Workers are about to read what this step wrote, perhaps from other machines."""
        finished = self.progress.stage
        self.progress = replace(self.progress, stage=finished + 1, unit=0)
        self._used += self.scratch(finished - 1)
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
