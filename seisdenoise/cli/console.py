"""Messages and progress on stderr, results on stdout."""

import contextlib
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator

from seisdenoise.engine.output.destinations import emit
from seisdenoise.reporter import Reporter
from seisdenoise.system.stop_signals import finish_regardless

LOG_SECONDS = 30.0


def show(lines: Iterable[str]) -> None:
    emit("".join(f"{line}\n" for line in lines).encode(sys.stdout.encoding, "backslashreplace"))


def show_json(data: object) -> None:
    show([json.dumps(data, indent=2, allow_nan=False)])


class Console(Reporter):
    """`quiet` hides all but warnings."""

    def __init__(self, quiet: bool = False) -> None:
        super().__init__()
        self._quiet = quiet

    def _say(self, message: str) -> None:
        # A lost terminal or a full log must not end a long run.
        if sys.stderr:
            with contextlib.suppress(OSError):
                print(f"seisdenoise: {message}", file=sys.stderr, flush=True)

    def note(self, message: str) -> None:
        if not self._quiet:
            self._say(message)

    def published(self) -> None:
        """To report a stop now would have a batch script resume a run that is complete."""
        finish_regardless()

    def show_warning(self, message: str) -> None:
        self._say(f"warning: {message}")

    @contextlib.contextmanager
    def progress(self, total: int | None, done: int = 0) -> Iterator[Callable[[int], object]]:
        if not self._quiet and sys.stderr and sys.stderr.isatty():
            from tqdm import tqdm

            with tqdm(total=total, initial=done, unit=" traces", unit_scale=True, leave=False) as bar:
                yield bar.update
            return
        began, at_start, due = time.monotonic(), done, LOG_SECONDS

        def advance(traces: int) -> None:
            nonlocal done, due
            done += traces
            if (elapsed := time.monotonic() - began) >= due:
                due = elapsed + max(LOG_SECONDS, elapsed / 10)
                left = elapsed * ((total or 0) - done) / max(done - at_start, 1)
                self.note(
                    f"{done / total:.0%} done, about {left / 60:.0f} min left" if total else f"{done:,} traces done"
                )

        yield advance
