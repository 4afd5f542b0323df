"""Output files, which appear under their names only when complete.

Each is written in a hidden, locked folder beside its final place, then synced and renamed.
"""

import contextlib
import errno
import hashlib
import os
import shutil
import stat
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from seisdenoise.errors import ClosedPipeError, JobError, SeisdenoiseError, size_text
from seisdenoise.system.file_locks import lock
from seisdenoise.system.stop_signals import deferred_signals

_REMEDIES = {
    errno.ENOSPC: "free some space or write elsewhere",
    errno.EDQUOT: "free some of your quota or write elsewhere",
    errno.EFBIG: "raise the file size limit or write elsewhere",
    errno.ENOENT: "create its folder first",
}
# A process never conflicts with its own file locks, so its claims are listed here too.
_claimed: set[Path] = set()


@contextlib.contextmanager
def writing(name: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, "check the folder and its permissions")
        raise SeisdenoiseError(f"{name}: cannot be written: {error.strerror or error}; {remedy}") from None


def emit(content: bytes | memoryview) -> None:
    """Write to standard output at once."""
    with writing("standard output"):
        try:
            sys.stdout.buffer.write(content)
            sys.stdout.buffer.flush()
        except BrokenPipeError:
            raise ClosedPipeError from None


def sync(path: Path) -> None:
    if path.is_dir() and os.name == "nt":
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some network file systems cannot sync a folder.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def _same_file(one: Path, other: Path) -> bool:
    with contextlib.suppress(OSError):
        return os.path.realpath(one) == os.path.realpath(other) or os.path.samefile(one, other)
    return False


def check_distinct(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    for index, path in enumerate(outputs):
        for others, role in ((inputs, "the input"), (outputs[:index], "the other output")):
            if clash := next((other for other in others if _same_file(path, other)), None):
                raise JobError(f"{path}: is the same file as {role} {clash}; choose another name")


def check_replaceable(path: Path, overwrite: bool) -> None:
    with writing(path), contextlib.suppress(FileNotFoundError):
        mode = os.stat(path).st_mode
        if not stat.S_ISREG(mode):
            what = "a folder" if stat.S_ISDIR(mode) else "not a regular file (for a pipe, use -)"
            raise SeisdenoiseError(f"{path}: is {what}; give a file name")
        if not overwrite:
            raise SeisdenoiseError(f"{path}: already exists; add --overwrite to replace it, or choose another name")


def check_space(needs: Iterable[tuple[Path, int]]) -> None:
    """Each need is a file to be written and its size. Files on one disk share its room."""
    totals: Counter[int] = Counter()
    for path, size in needs:
        with writing(path):
            folder = Path(os.path.realpath(path)).parent
            device, free = folder.stat().st_dev, shutil.disk_usage(folder).free
        totals[device] += size
        if totals[device] > free:
            raise SeisdenoiseError(
                f"{path}: not enough space: the run needs at least {size_text(totals[device])} on this disk and "
                f"{size_text(free)} is free; free some space or write elsewhere"
            )


class Destination:
    """The right to write one output."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.name, self._overwrite = path, overwrite
        self.path = Path(os.path.realpath(path))
        short = os.fsencode(self.path.name)
        label = self.path.name if len(short) < 200 else hashlib.sha256(short).hexdigest()
        self.folder = self.path.with_name(f".{label}.seisdenoise")
        self.partial = self.folder / "partial"
        with writing(path):
            self._descriptor = self._lock()
        _claimed.add(self.path)

    def _lock(self) -> int:
        busy = SeisdenoiseError(f"{self.name}: another run is writing it; wait for that run, or choose another name")
        for _ in range(0 if self.path in _claimed else 5):
            with contextlib.suppress(FileExistsError):
                self.folder.mkdir()
            with contextlib.suppress(FileNotFoundError):
                status = self.folder.lstat()
                if not stat.S_ISDIR(status.st_mode) or self._foreign(status.st_uid):
                    raise SeisdenoiseError(
                        f"{self.folder}: is not a work folder of yours; remove it or choose another output"
                    )
                descriptor = os.open(self.folder / "lock", os.O_RDWR | os.O_CREAT, 0o666)
                if not lock(descriptor):
                    os.close(descriptor)
                    raise busy
                # A run that was just finishing may have removed the file that we locked.
                if os.fstat(descriptor).st_nlink:
                    return descriptor
                os.close(descriptor)
        raise busy

    def _foreign(self, owner: int) -> bool:
        """In a folder like /tmp, anyone could have prepared a work folder under our name."""
        return bool(self.folder.parent.stat().st_mode & stat.S_ISVTX) and owner != os.geteuid()

    def clear(self) -> None:
        """Remove what an earlier run left."""
        for entry in self.folder.iterdir():
            if entry.name != "lock":
                entry.unlink()

    def rename(self) -> None:
        if not self._overwrite:
            # Linking fails if the name has been taken during the run, where renaming would destroy that file.
            try:
                os.link(self.partial, self.path)
                return self.partial.unlink()
            except OSError:
                check_replaceable(self.name, False)
        os.replace(self.partial, self.path)

    def release(self, keep: bool = False) -> None:
        if not keep:
            shutil.rmtree(self.folder, ignore_errors=True)
        os.close(self._descriptor)
        if not keep:
            # NFS and Windows keep an open file's name until it is closed.
            with contextlib.suppress(OSError):
                if os.name == "nt":
                    (self.folder / "lock").unlink()
                self.folder.rmdir()
        _claimed.discard(self.path)


class Claims(dict[Path, Destination]):
    """The destinations of one run. Their folders go when it ends, unless `keep` is set."""

    keep = False

    def publish(self, paths: Iterable[Path]) -> None:
        """Give these outputs their names, all together as nearly as can be."""
        ready = [self[path] for path in paths]
        for destination in ready:
            check_replaceable(destination.name, destination._overwrite)
            with writing(destination.name):
                sync(destination.partial)
        with deferred_signals():
            self.keep = False
            for destination in ready:
                with writing(destination.name):
                    destination.rename()
                    sync(destination.path.parent)

    def write(self, contents: Mapping[Path, bytes]) -> None:
        for path, content in contents.items():
            with writing(path):
                self[path].partial.write_bytes(content)
        self.publish(contents)


@contextlib.contextmanager
def claim(outputs: Sequence[Path], inputs: Sequence[Path], overwrite: bool) -> Iterator[Claims]:
    check_distinct(outputs, inputs)
    claims = Claims()
    try:
        for path in outputs:
            check_replaceable(path, overwrite)
        for path in outputs:
            with deferred_signals():
                claims[path] = Destination(path, overwrite)
                # An earlier run's checkpoint outlives any failure before this run starts to write.
                claims.keep |= (claims[path].folder / "checkpoint.json").exists()
        yield claims
    finally:
        with deferred_signals():
            for destination in claims.values():
                destination.release(claims.keep and destination.partial.exists())
