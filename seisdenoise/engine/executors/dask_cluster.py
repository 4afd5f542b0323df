"""A Dask cluster as the executor. Its workers read the same file system as the command."""

import contextlib
import inspect
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future
from pathlib import Path
from typing import Any

from seisdenoise.engine.executors.dask_connection import Background, connect
from seisdenoise.errors import LostWorkerError, SeisdenoiseError
from seisdenoise.version import VERSION

# A wait for workers ends after this long, which with the last poll and the clean-up is within two minutes.
WORKER_SECONDS = 105
POLL_SECONDS = 2


def _guard() -> Callable[..., Any]:
    """Defined in here so that it travels as code, and runs even where this package is missing or older."""

    def guarded(version: str, paths: list[str], task: bytes | None) -> tuple[str | None, Any]:
        import os
        import pickle
        import socket

        host = f"a worker on {socket.gethostname()}"
        try:
            from seisdenoise.version import VERSION as theirs
        except ImportError:
            return f"{host} has no seisdenoise; install version {version} there", None
        if theirs != version:
            return f"{host} runs seisdenoise {theirs}, and this is {version}; install one version everywhere", None
        for path in paths:
            if not os.access(path, os.R_OK):
                return f"{host} cannot read {path}; put it on a file system that all workers mount at that path", None
        function, arguments = pickle.loads(task) if task else (type(None), ())
        return None, function(*arguments)

    return guarded


class _ClusterFuture(Future):
    """Waits on Dask only when asked, so that a lost cluster ends in an error and not a hang."""

    def __init__(self, cluster: "Cluster", task: bytes) -> None:
        super().__init__()
        self._cluster, self._task, self._remote = cluster, task, cluster.send(task)

    def result(self, timeout: float | None = None) -> Any:
        return self._cluster.wait_for(self._remote, self._task)


class Cluster(Executor):
    def __init__(self, address: str | None, address_file: Path | None, paths: Sequence[Path]) -> None:
        self._name, self._paths = address or str(address_file), [str(path) for path in paths]
        self._client = connect(address, address_file)
        try:
            with self._errors():
                deadline = time.monotonic() + WORKER_SECONDS
                while not self._running_workers(deadline):
                    time.sleep(0.2)
                for problem, _ in self._ask(lambda: self._client.run(_guard(), VERSION, self._paths, None)).values():
                    self._check(problem)
        except BaseException:
            self.shutdown()
            raise

    def _check(self, problem: str | None) -> None:
        if problem:
            raise SeisdenoiseError(f"{self._name}: {problem}")

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        import distributed

        try:
            yield
        except (OSError, CancelledError, distributed.KilledWorker) as error:
            raise LostWorkerError(
                f"{self._name}: the cluster failed ({type(error).__name__}); check the scheduler's and workers' logs"
            ) from None

    def _ask(self, question: Callable[[], Any]) -> Any:
        """A scheduler can stop answering without closing its connections."""
        return Background(question).result(WORKER_SECONDS)

    def slots(self) -> int:
        with self._errors():
            return sum(self._ask(self._client.nthreads).values())

    def _running_workers(self, deadline: float) -> list[str]:
        """Those that take work. If there are none, the deadline holds."""
        # Newer versions list only five workers unless asked for all.
        arguments = (
            {"n_workers": -1} if "n_workers" in inspect.signature(self._client.scheduler_info).parameters else {}
        )
        workers = self._ask(lambda: self._client.scheduler_info(**arguments)).get("workers", {})
        running = [address for address, worker in workers.items() if worker["status"] == "running"]
        if running or time.monotonic() < deadline:
            return running
        if workers:
            raise LostWorkerError(
                f"{self._name}: every worker has been paused for memory for {WORKER_SECONDS} s; "
                "restart them with a higher --memory-limit"
            )
        raise LostWorkerError(f"{self._name}: the scheduler has had no workers for {WORKER_SECONDS} s; start some")

    def send(self, task: bytes, workers: list[str] | None = None) -> Any:
        with self._errors():
            return self._client.submit(
                _guard(), VERSION, self._paths, task, pure=False, workers=workers, allow_other_workers=bool(workers)
            )

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        return _ClusterFuture(self, pickle.dumps((fn, args)))

    def _is_held_up(self, remote: Any, running: list[str]) -> bool:
        """Dask leaves a task queued on a worker that has paused."""
        queues = self._ask(self._client.processing)
        return any(remote.key in keys for worker, keys in queues.items() if worker not in running)

    def wait_for(self, remote: Any, task: bytes) -> Any:
        """Fetching a finished result waits too, and without end if its only worker has died."""
        with self._errors():
            waiting, deadline = Background(remote.result), time.monotonic() + WORKER_SECONDS
            while not waiting.is_done(POLL_SECONDS):
                if running := self._running_workers(deadline):
                    deadline = time.monotonic() + WORKER_SECONDS
                    if self._is_held_up(remote, running):
                        self._ask(remote.cancel)
                        remote = self.send(task, running)
                        waiting = Background(remote.result)
            problem, result = waiting.result()
        self._check(problem)
        return result

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with contextlib.suppress(Exception):
            self._client.close(timeout=5)
