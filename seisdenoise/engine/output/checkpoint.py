"""A run's progress on disk, and whether a later run may continue from it."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from seisdenoise.engine.output.destinations import sync
from seisdenoise.engine.output.output_rows import Tally
from seisdenoise.errors import SeisdenoiseError
from seisdenoise.flow.damage import Damage
from seisdenoise.flow.watch import Search, Watch
from seisdenoise.job.dump import job_data
from seisdenoise.job.model import Job
from seisdenoise.methods.base import Sighting
from seisdenoise.segy.files import TraceFile
from seisdenoise.version import VERSION

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Progress:
    """Everything before unit `unit` of step `stage` is written."""

    stage: int = 0
    unit: int = 0
    traces: int = 0
    tally: Tally = field(default_factory=Tally)
    watch: Watch = field(default_factory=Watch)

    def as_saved(self) -> dict[str, Any]:
        watch: dict[str, Any] = {"findings": sorted(self.watch.findings), "damage": self.watch.damage}
        watch["searches"] = self.watch.searches
        return {"stage": self.stage, "unit": self.unit, "traces": self.traces, **asdict(self.tally), **watch}

    @classmethod
    def from_saved(cls, saved: dict[str, Any]) -> "Progress":
        tally = dict(saved)
        findings = frozenset((step, finding) for step, finding in tally.pop("findings", ()))
        searches = tuple(
            Search(step, panels, hits, strongest and Sighting(*strongest))
            for step, panels, hits, strongest in tally.pop("searches", ())
        )
        watch = Watch(findings, tuple(Damage(*damage) for damage in tally.pop("damage", ())), searches)
        return cls(tally.pop("stage"), tally.pop("unit"), tally.pop("traces"), Tally(**tally), watch)


def _difference(then: Any, now: Any, key: str) -> str | None:
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        then, now = dict(enumerate(then)), dict(enumerate(now))
    if isinstance(then, dict) and isinstance(now, dict):
        inner = (_difference(then.get(k), now.get(k), f"{key}.{k}".lstrip(".")) for k in then | now)
        return next(filter(None, inner), None)
    return None if then == now else f"{key} was {json.dumps(then)[:80]} and is now {json.dumps(now)[:80]}"


class Checkpoint:
    def __init__(self, folder: Path, job: Job, inputs: Sequence[TraceFile]) -> None:
        self.path, self._output = folder / "checkpoint.json", job.outputs[0]
        self._identity: dict[str, Any] = {
            "version": FORMAT_VERSION,
            "program": VERSION,
            "job": job_data(job),
            "inputs": [[file.layout.file_bytes, file.modified_ns] for file in inputs]
            + [[found.st_size, found.st_mtime_ns] for found in map(os.stat, job.flow.files)],
        }
        self._names = [file.name for file in inputs] + list(map(str, job.flow.files))

    def signature(self, program: str = VERSION) -> str:
        """Marks a work folder as this job's, since another job may use one of the same outputs in between."""
        return hashlib.sha256(json.dumps(self._identity | {"program": program}).encode()).hexdigest()

    def refusal(self, cause: str, remedy: str = "restore it") -> SeisdenoiseError:
        return SeisdenoiseError(f"{self._output}: cannot resume: {cause}; {remedy}, or drop --resume to start again")

    def load(self, repeats: Callable[[str], bool]) -> tuple[Progress, str] | None:
        """The progress, and the version of the program that saved it.

        `repeats` says whether this run would give the results of another version.
        """
        try:
            saved = json.loads(self.path.read_text())
            program = saved["program"]
            if saved["version"] != FORMAT_VERSION or (program != VERSION and not repeats(program)):
                raise self.refusal(
                    f"the run was begun by seisdenoise version {program}, whose results {VERSION} would not repeat",
                    f"finish it with version {program}",
                )
            if change := _difference(saved["job"], self._identity["job"], ""):
                raise self.refusal(f"the job has changed ({change})")
            for name, then, now in zip(self._names, saved["inputs"], self._identity["inputs"], strict=True):
                if then != now:
                    raise self.refusal(f"the input {name} has changed in size or modification time")
            return Progress.from_saved(saved["progress"]), program
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError):
            raise self.refusal(f"{self.path} is damaged") from None

    def save(self, progress: Progress) -> None:
        """Call only once all that `progress` counts has been synced."""
        draft = self.path.with_suffix(".new")
        draft.write_text(json.dumps(self._identity | {"progress": progress.as_saved()}))
        sync(draft)
        os.replace(draft, self.path)
        sync(self.path.parent)
