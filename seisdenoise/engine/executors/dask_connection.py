"""Find a Dask scheduler and connect to it, or say in one message why not."""

import asyncio
import json
import logging
import ssl
import threading
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from seisdenoise.errors import SeisdenoiseError

CONNECT_SECONDS = 30
_TLS_REMEDY = "set Dask's distributed.comm.tls options to match the scheduler's (see 'TLS' in the manual)"


class Background:
    """A call that may never return, in a thread that cannot keep the process alive."""

    def __init__(self, function: Callable[[], Any]) -> None:
        self._outcome: tuple[Any, BaseException | None] = (None, None)
        self._thread = threading.Thread(target=self._run, args=(function,), daemon=True)
        self._thread.start()

    def _run(self, function: Callable[[], Any]) -> None:
        try:
            self._outcome = (function(), None)
        except BaseException as error:
            self._outcome = (None, error)

    def is_done(self, wait_s: float) -> bool:
        self._thread.join(wait_s)
        return not self._thread.is_alive()

    def result(self, wait_s: float = 0) -> Any:
        if not self.is_done(wait_s):
            raise TimeoutError(f"no reply in {wait_s:g} s")
        result, error = self._outcome
        if error:
            raise error
        return result


def _address_in(file: Path) -> str:
    """A scheduler that is still starting has not made the file yet, or not filled it."""
    deadline = time.monotonic() + CONNECT_SECONDS
    while True:
        try:
            return json.loads(file.read_text())["address"]
        except (FileNotFoundError, json.JSONDecodeError) as error:
            if time.monotonic() > deadline:
                raise error if isinstance(error, OSError) else ValueError("the file holds no address") from None
        time.sleep(0.2)


async def _greet(address: str) -> None:
    """The client would retry a TLS mismatch for a minute, and then not name it."""
    import distributed

    uses_tls = address.startswith("tls://")
    try:
        arguments = distributed.Security().get_connection_args("client")
    except OSError as error:
        raise SeisdenoiseError(f"the TLS certificate or key cannot be loaded ({error}); {_TLS_REMEDY}") from None
    if uses_tls and not arguments["ssl_context"]:
        raise SeisdenoiseError(f"the scheduler uses TLS, and no certificate is set here; {_TLS_REMEDY}")
    if arguments["require_encryption"] and not uses_tls:
        raise SeisdenoiseError("Dask is set to require TLS, and this address does not use it; give a tls:// address")
    try:
        (await distributed.comm.connect(address, **arguments)).abort()
    except (distributed.comm.CommClosedError, ssl.SSLError, ValueError) as error:
        if uses_tls:
            cause = getattr(error.__cause__, "reason", None) or "it refuses our certificate, or does not use TLS"
            raise SeisdenoiseError(f"the TLS handshake failed ({cause}); {_TLS_REMEDY}") from None
        raise SeisdenoiseError(
            f"it hung up, as one that uses TLS does; if so, write tls:// and {_TLS_REMEDY}"
        ) from None


def connect(address: str | None, address_file: Path | None) -> Any:
    """A `distributed.Client`."""
    name = address or str(address_file)
    try:
        import distributed
    except ImportError:
        raise SeisdenoiseError(f"{name}: Dask is not installed; install seisdenoise's 'cluster' extra") from None
    # Dask logs a traceback for each lost connection, through loggers that have levels of their own.
    for logger in list(logging.root.manager.loggerDict):
        if logger.startswith(("distributed", "tornado", "asyncio")):
            logging.getLogger(logger).setLevel(logging.CRITICAL + 1)
    try:
        found = address or _address_in(Path(name))
        # Given an unknown protocol, the client would time out and not say why.
        distributed.comm.get_address_host_port(found)
        Background(lambda: asyncio.run(_greet(found))).result(3 * CONNECT_SECONDS)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return distributed.Client(found, set_as_default=False)
    except SeisdenoiseError as error:
        raise SeisdenoiseError(f"{name}: {error}") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = (str(error) or type(error).__name__).splitlines()[0]
        raise SeisdenoiseError(f"{name}: no scheduler answers ({cause}); start one, or check the address") from None
