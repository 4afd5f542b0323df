"""Stop signals as exceptions, and a way to hold them off."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

STOP_SIGNALS = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name))


class Stopped(BaseException):
    """Like KeyboardInterrupt, for any stop signal."""

    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.number = number


@contextlib.contextmanager
def _handled_by(handler: Callable[[int, Any], None]) -> Iterator[None]:
    # An ignored signal stays ignored, as under nohup.
    numbers = [n for n in STOP_SIGNALS if signal.getsignal(n) not in (signal.SIG_IGN, None)]
    in_main_thread = threading.current_thread() is threading.main_thread()
    previous = {number: signal.signal(number, handler) for number in numbers} if in_main_thread else {}
    try:
        yield
    finally:
        for number, former in previous.items():
            signal.signal(number, former)


def raising_on_signals() -> contextlib.AbstractContextManager[None]:
    """The first stop signal raises `Stopped`. Later ones must not cut the clean-up short."""
    seen: list[int] = []

    def stop(number: int, _frame: Any) -> None:
        if not seen:
            seen.append(number)
            raise Stopped(number)

    return _handled_by(stop)


@contextlib.contextmanager
def deferred_signals() -> Iterator[None]:
    """Stop signals take effect once the block has finished."""
    pending: list[int] = []
    try:
        with _handled_by(lambda number, _frame: pending.append(number)):
            yield
    finally:
        for number in pending[:1]:
            signal.raise_signal(number)
