"""The outputs of one run, which are published as one transaction.

All are built first. Then the files that they replace are set aside, the first output's first, and the new ones are
named, the first output last. So old and new never stand side by side, and where the first output is, all are.
A journal of the new files lets a resumed run know those that have their names already.
"""

import contextlib
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from seisdenoise.engine.output.checks import check_distinct, check_folders, check_replaceable
from seisdenoise.engine.output.destinations import Destination, stamp_of, work_folder
from seisdenoise.engine.output.writing import replace_text, writing
from seisdenoise.reporter import Warn
from seisdenoise.system.stop_signals import deferred_signals

JOURNAL, JOURNAL_VERSION = "publishing.json", 1


def _journal_of(first_output: Path) -> list[list]:
    """The path and stamp of each file that a stopped run had begun to publish."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        journal = json.loads((work_folder(first_output) / JOURNAL).read_text())
        if journal["version"] == JOURNAL_VERSION:
            return [list(entry) for entry in journal["files"]]
    return []


def _is_listed(path: Path, journal: list[list]) -> bool:
    return (stamp := stamp_of(path)) is not None and list(stamp) in journal


def check_outputs(outputs: Sequence[Path], overwrite: bool, resume: bool) -> None:
    journal = _journal_of(outputs[0]) if outputs else []
    for path in outputs:
        if _is_listed(path, journal):
            check_replaceable(path, overwrite or resume, "add --resume to finish the run that wrote it")
        else:
            check_replaceable(path, overwrite)
    for path in outputs:
        check_folders(path)


class Claims(dict[Path, Destination]):
    """The first is the main output."""

    are_published = False

    def keep_work(self, keep: bool) -> None:
        """Whether the work folders outlive this run, if it fails."""
        for destination in self.values():
            destination.keep = keep

    def _write_journal(self, ready: Sequence[Destination]) -> None:
        main = next(iter(self.values()))
        named = [stamp_of(own.path) for own in self.values() if own.is_published]
        to_name = [stamp._replace(path=str(own.path)) for own in ready if (stamp := stamp_of(own.partial))]
        files = [*filter(None, named), *to_name]
        with writing(main.name):
            replace_text(main.folder / JOURNAL, json.dumps({"version": JOURNAL_VERSION, "files": files}))

    def publish(self, warn: Warn | None = None) -> None:
        """Give every output that has been built its name. If one cannot have it, all are put back as they were."""
        ready = [own for own in self.values() if own.partial.exists()]
        for own in ready:
            check_replaceable(own.name, own.may_replace)
        if self:
            self._write_journal(ready)
        for own in ready:
            if (lost := own.prepare()) and warn:
                warn(f"{own.name}: the {lost} of the file that it replaces cannot be kept; check who can read it")
        with deferred_signals():
            with contextlib.ExitStack() as undo:
                # A lone file takes its place in one step, and is never missing.
                for own in ready if len(ready) > 1 else ():
                    own.set_old_aside(undo)
                for own in reversed(ready):
                    own.take_name(undo, is_alone=len(ready) == 1)
                undo.pop_all()
            self.keep_work(False)
            self.are_published = True

    def write(self, contents: Mapping[Path, bytes]) -> None:
        for path, content in contents.items():
            self[path].clear()
            self[path].write(content)
        self.publish()


@contextlib.contextmanager
def claim(outputs: Sequence[Path], inputs: Sequence[Path], overwrite: bool, resume: bool = False) -> Iterator[Claims]:
    check_distinct(outputs, inputs)
    check_outputs(outputs, overwrite, resume)
    claims = Claims()
    try:
        for path in outputs:
            with deferred_signals():
                claims[path] = Destination(path, overwrite)
        journal = _journal_of(outputs[0]) if resume and outputs else []
        for path, destination in claims.items():
            destination.is_published = _is_listed(path, journal)
        yield claims
    finally:
        with deferred_signals():
            # The main output's folder holds the journal, and so goes last.
            for destination in reversed(claims.values()):
                destination.release()
