"""How a run tells its caller what is happening."""

import contextlib
import warnings
from collections.abc import Callable, Iterator

Warn = Callable[[str], None]


class Reporter:
    """Silent, except that warnings become Python warnings. The command line overrides it."""

    def __init__(self) -> None:
        self.warnings: list[str] = []

    def note(self, message: str) -> None:
        pass

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self.show_warning(message)

    def published(self) -> None:
        """The job's outputs have their names. Stop signals are held off during this call."""

    def show_warning(self, message: str) -> None:
        warnings.warn(message, stacklevel=3)

    @contextlib.contextmanager
    def progress(self, total: int | None, done: int = 0) -> Iterator[Callable[[int], object]]:
        """Gives a function to call with each number of traces finished."""
        yield lambda _traces: None
