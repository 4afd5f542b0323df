"""Choose an executor, and take its results in order with a bounded number in flight."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any

from seisdenoise.engine.executors.process_pool import InProcess, ProcessPool
from seisdenoise.job.model import Job
from seisdenoise.native.loader import load_kernels
from seisdenoise.reporter import Reporter
from seisdenoise.system.cpu_count import usable_cpus
from seisdenoise.system.threads import with_threads

Task = tuple[Callable[..., Any], tuple]
IN_FLIGHT_PER_WORKER = 2


def local_workers(job: Job, units: int | None) -> int:
    wanted = job.workers or usable_cpus()
    return wanted if units is None else max(min(wanted, units), 1)


def open_executor(
    job: Job, units: int | None, shared: Sequence[Path], reporter: Reporter
) -> tuple[Executor, Callable[[], int]]:
    """The executor, and a function that gives the number of tasks to keep in flight."""
    if job.scheduler or job.scheduler_file:
        from seisdenoise.engine.executors.dask_cluster import Cluster

        cluster = Cluster(job.scheduler, job.scheduler_file, shared)
        return cluster, lambda: IN_FLIGHT_PER_WORKER * max(cluster.slots(), 1)
    if any(step.method.compiled for step in job.flow.steps):
        load_kernels(reporter.note)
    workers = local_workers(job, units)
    if workers == 1:
        return InProcess(), lambda: 1
    return ProcessPool(workers, str(job.inputs[0])), lambda: IN_FLIGHT_PER_WORKER * workers


def on_spare_cores(job: Job, tasks: Iterable[Task], count: int) -> Iterator[Task]:
    """The last tasks would leave some of this machine's workers idle, so they get those cores as threads."""
    cores = 1 if job.scheduler or job.scheduler_file else min(local_workers(job, None), usable_cpus())
    last = count % cores
    for number, (function, arguments) in enumerate(tasks):
        is_last = number >= count - last
        yield (with_threads, (cores // last, function, *arguments)) if is_last else (function, arguments)


def in_order(executor: Executor, tasks: Iterable[Task], in_flight: Callable[[], int]) -> Iterator[Any]:
    waiting: deque[Future] = deque()
    for function, arguments in tasks:
        waiting.append(executor.submit(function, *arguments))
        while len(waiting) >= in_flight():
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()
