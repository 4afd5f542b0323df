"""A Dask cluster as the executor. Its workers read the same file system as the command."""

import contextlib
import json
import logging
import pickle
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future
from pathlib import Path
from typing import Any

from seisdenoise.errors import SeisdenoiseError
from seisdenoise.version import VERSION

CONNECT_SECONDS = 30
WORKER_SECONDS = 120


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

    def __init__(self, cluster: "Cluster", remote: Any) -> None:
        super().__init__()
        self._cluster, self._remote = cluster, remote

    def result(self, timeout: float | None = None) -> Any:
        return self._cluster.wait_for(self._remote)


class Cluster(Executor):
    def __init__(self, address: str | None, address_file: Path | None, paths: Sequence[Path]) -> None:
        self._name, self._paths = address or str(address_file), [str(path) for path in paths]
        try:
            import distributed
        except ImportError:
            raise SeisdenoiseError(
                f"{self._name}: Dask is not installed; install seisdenoise's 'cluster' extra"
            ) from None
        # Dask logs a traceback for each lost connection, through loggers that have levels of their own.
        for name in list(logging.root.manager.loggerDict):
            if name.startswith(("distributed", "tornado", "asyncio")):
                logging.getLogger(name).setLevel(logging.CRITICAL + 1)
        # Dask would wait for this file without end.
        deadline = time.monotonic() + CONNECT_SECONDS
        while address_file and not address_file.exists() and time.monotonic() < deadline:
            time.sleep(0.2)
        try:
            address = address or json.loads(Path(self._name).read_text())["address"]
            # Given an unknown protocol, the client would time out and not say why.
            distributed.comm.get_address_host(address)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self._client = distributed.Client(address, set_as_default=False)
        except (OSError, ValueError, KeyError, TypeError) as error:
            cause = str(error).splitlines()[0]
            raise SeisdenoiseError(
                f"{self._name}: no scheduler answers ({cause}); start one, or check the address"
            ) from None
        try:
            with self._errors():
                self._await_workers()
                for problem, _ in self._client.run(_guard(), VERSION, self._paths, None).values():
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
            raise SeisdenoiseError(
                f"{self._name}: the cluster failed ({type(error).__name__}); check the scheduler's and workers' logs"
            ) from None

    def slots(self) -> int:
        with self._errors():
            return sum(self._client.nthreads().values())

    def _await_workers(self) -> None:
        deadline = time.monotonic() + WORKER_SECONDS
        while not self.slots():
            if time.monotonic() > deadline:
                raise SeisdenoiseError(
                    f"{self._name}: the scheduler has had no workers for {WORKER_SECONDS} s; start some"
                )
            time.sleep(0.2)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        with self._errors():
            remote = self._client.submit(_guard(), VERSION, self._paths, pickle.dumps((fn, args)), pure=False)
        return _ClusterFuture(self, remote)

    def wait_for(self, remote: Any) -> Any:
        with self._errors():
            while not remote.done():
                try:
                    remote.exception(timeout=2)
                except TimeoutError:
                    self._await_workers()
            problem, result = remote.result()
        self._check(problem)
        return result

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with contextlib.suppress(Exception):
            self._client.close(timeout=5)
