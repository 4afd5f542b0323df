"""Threads for one work unit, on the cores that other units leave idle."""

import contextlib
import contextvars
import itertools
import math
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

CACHED_SAMPLES = 2**17
ITEMS_PER_THREAD = 3
T = TypeVar("T")
R = TypeVar("R")
_threads = contextvars.ContextVar("threads", default=1)


def thread_count() -> int:
    return _threads.get()


def with_threads(count: int, function: Callable[..., R], *arguments: Any) -> R:
    token = _threads.set(count)
    try:
        return function(*arguments)
    finally:
        _threads.reset(token)


def shared_out(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`map`, on this unit's threads. The calls must not depend on each other.

    A stop signal can leave a ThreadPoolExecutor waiting on one of its own locks, so these are plain threads.
    """
    numbered = list(enumerate(items))
    waiting, results, errors = iter(numbered), dict[int, R](), list[BaseException]()

    def work() -> None:
        try:
            while not errors and (task := next(waiting, None)):
                results[task[0]] = with_threads(1, function, task[1])
        except BaseException as error:
            errors.append(error)

    helpers = []
    # Where no more threads are allowed, this one does their part.
    with contextlib.suppress(RuntimeError):
        for _ in range(min(thread_count(), len(numbered)) - 1):
            helper = threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True)
            helper.start()
            helpers.append(helper)
    work()
    for helper in helpers:
        helper.join()
    if errors:
        raise errors[0]
    return [results[number] for number, _ in numbered]


def in_batches(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """`shared_out` for results that are too large to hold all at once."""
    rest, size = iter(items), 1 if thread_count() == 1 else ITEMS_PER_THREAD * thread_count()
    while batch := list(itertools.islice(rest, size)):
        yield from shared_out(function, batch)


def runs_of(count: int, most: int) -> list[slice]:
    """`count` items in runs of at most `most`."""
    step = max(most, 1)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def by_traces(function: Callable[..., np.ndarray], *volumes: np.ndarray) -> np.ndarray:
    """A function of (trace, time) arrays, on as many traces at a time as stay in the cache."""
    shape = volumes[0].shape
    rows = [volume.reshape(math.prod(shape[:-1]), volume.shape[-1]) for volume in volumes]
    first, *rest = runs_of(len(rows[0]), CACHED_SAMPLES // max(shape[-1], 1)) or [slice(0)]
    result = start = function(*(x[first] for x in rows))
    if rest:
        result = np.empty((len(rows[0]), start.shape[-1]), start.dtype)
        result[first] = start
        shared_out(lambda run: np.copyto(result[run], function(*(x[run] for x in rows))), rest)
    return result.reshape(*shape[:-1], start.shape[-1])


def add_into(target: np.ndarray, function: Callable[..., np.ndarray], *volumes: np.ndarray) -> None:
    """`target += function(*volumes)`, in slabs along the first axis, with no temporary of the whole size."""

    def add(run: slice) -> None:
        target[run] += function(*(volume[run] for volume in volumes))

    shared_out(add, runs_of(len(target), CACHED_SAMPLES // target[0].size))
