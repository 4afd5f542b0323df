"""What a worker does. Tasks name files and traces; workers open the files themselves."""

import contextlib
import functools
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from seisdenoise.engine.trace_source import Source
from seisdenoise.flow.calibration import calibration_of
from seisdenoise.flow.fitted_steps import FittedStep
from seisdenoise.flow.step_change import block_change, gather_change
from seisdenoise.tiling import AxisTiles


@functools.cache
def _thread_pools(scipy_loaded: bool) -> Any:
    """SciPy brings a BLAS of its own, so the libraries are looked up again once it is loaded."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """More threads would fight the other workers, and could change the rounding."""
    with _thread_pools("scipy.linalg" in sys.modules).limit(limits=1):
        yield


@one_blas_thread()
def filter_box(
    step: FittedStep, source: Source, cells: np.ndarray, tiles: tuple[AxisTiles, ...], calibration: list[Any] | None
) -> list[np.ndarray | None]:
    return [block_change(step, source.block(cells), tiles, calibration)]


@one_blas_thread()
def filter_gathers(step: FittedStep, source: Source, gathers: list[np.ndarray]) -> list[np.ndarray | None]:
    """Small gathers are read together, since each read has a fixed cost."""
    together = source.block(np.hstack([cells.reshape(len(cells), -1) for cells in gathers]))
    changes, start = [], 0
    for cells in gathers:
        part = together.at((slice(start, start + cells[0].size),))
        start += cells[0].size
        changes.append(gather_change(step, part.reshape(cells.shape)))
    return changes


@one_blas_thread()
def calibrate_gather(step: FittedStep, source: Source, patches: list[np.ndarray]) -> list[Any] | None:
    return calibration_of(step, [source.block(cells) for cells in patches])


def leave_unchanged() -> list[np.ndarray | None]:
    return [None]
