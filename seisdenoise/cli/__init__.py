"""Arguments in, messages out."""

import contextlib
import gc
import os
import sys

from seisdenoise.errors import ClosedPipeError, SeisdenoiseError
from seisdenoise.signals import Stopped, raising_on_signals

CLOSED_PIPE = 141


def _keep_freed_memory() -> None:
    """glibc would hand each large temporary array back to the system, and fault the next one in again."""
    if sys.platform == "linux":
        import ctypes

        # Under these numbers mallopt takes the trim threshold, the mmap threshold and the most arenas.
        with contextlib.suppress(AttributeError):
            for setting, value in ((-1, 2**25), (-3, 2**24), (-8, 1)):
                ctypes.CDLL(None).mallopt(setting, value)


def _run() -> int:
    # Imports make many objects and no garbage.
    gc.disable()
    import click

    from seisdenoise.cli.group import group

    gc.freeze()
    gc.enable()
    try:
        return group.main(prog_name="seisdenoise", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code


def _fail(message: str, code: int) -> int:
    with contextlib.suppress(OSError):
        print(f"seisdenoise: {message}", file=sys.stderr) if sys.stderr else None
    return code


def main() -> None:
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    _keep_freed_memory()
    with raising_on_signals():
        try:
            code = _run()
        except SeisdenoiseError as error:
            code = _fail(f"error: {error}", error.exit_code)
        except MemoryError:
            code = _fail("error: out of memory; lower --memory or --workers, or use a smaller tile", 1)
        except Stopped as stop:
            code = _fail(f"stopped by {stop}", 128 + stop.number)
        except ClosedPipeError:
            code = CLOSED_PIPE
    if code and sys.stdout:
        # Python would try again to flush what a closed pipe or a full disk refused, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(code)
