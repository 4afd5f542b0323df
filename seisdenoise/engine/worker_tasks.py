"""What a worker does. Tasks name files and traces; workers open the files themselves."""

import contextlib
import functools
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from seisdenoise.engine.trace_source import Source
from seisdenoise.flow.block import Block, block_change, calibration_of, whole_change
from seisdenoise.flow.fitted_steps import FittedStep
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
    stage: FittedStep, source: Source, cells: np.ndarray, tiles: tuple[AxisTiles, ...], calibration: list[Any] | None
) -> list[np.ndarray | None]:
    return [block_change(stage, source.block(cells), tiles, calibration)]


@one_blas_thread()
def filter_gathers(stage: FittedStep, source: Source, gathers: list[np.ndarray]) -> list[np.ndarray | None]:
    """Small gathers are read together, since each read has a fixed cost."""
    together = source.block(np.hstack([cells.reshape(len(cells), -1) for cells in gathers]))
    changes, start = [], 0
    for cells in gathers:
        part = together.at((slice(start, start + cells[0].size),))
        start += cells[0].size
        changes.append(whole_change(stage, Block(*(x.reshape(*cells.shape, *x.shape[2:]) for x in part))))
    return changes


@one_blas_thread()
def calibrate_gather(stage: FittedStep, source: Source, patches: list[np.ndarray]) -> list[Any] | None:
    return calibration_of(stage, [source.block(cells) for cells in patches])


def leave_unchanged() -> list[np.ndarray | None]:
    return [None]
