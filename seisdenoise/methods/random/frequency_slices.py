"""Run an operator over the slices of every tile: the loop that all the tiled methods share."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from seisdenoise.methods.base import SLICES_PER_CALL, Change, Method, Patch, Setting
from seisdenoise.numerics.lowrank.embedding import Shape
from seisdenoise.numerics.lowrank.imputation import imputed
from seisdenoise.numerics.lowrank.reduction import Estimate
from seisdenoise.numerics.tiling import AxisTiles, TimeWindows, each_tile
from seisdenoise.system.work_share import tracked

# Maps the (component * trace, slice) array of a tile of the given shape to its signal.
Operator = Callable[[np.ndarray, Shape], Estimate]


def batches(count: int, most: int) -> Iterator[range]:
    """Even runs of at most `most`."""
    edges = np.linspace(0, count, math.ceil(count / max(most, 1)) + 1).round().astype(int).tolist()
    return map(range, edges[:-1], edges[1:])


def over_tiles(
    slices: Patch, tiles: tuple[AxisTiles, ...], operator: Operator, solver: str, with_ranks: bool
) -> Change:
    """Tapered sum of what the operator changes in each tile. The last axis counts slices."""
    data, live = slices.data, slices.live
    change = np.zeros_like(data)
    ranks = np.zeros(data.shape, np.float32) if with_ranks else None
    for place, taper in tracked(each_tile(tiles)):
        where = (slice(None), *place)
        tile, present = np.ascontiguousarray(data[where]), live[where]
        flat = tile.reshape(-1, tile.shape[-1])
        if not present.any():
            continue
        estimate = operator(flat if present.all() else imputed(flat, present, solver), taper.shape)
        difference = (estimate.slices - flat).reshape(tile.shape)
        real_view = difference.view(np.float32)
        real_view *= taper[..., None]
        change[where] += difference
        if ranks is not None and estimate.ranks is not None:
            ranks[where] += taper[..., None] * estimate.ranks
    return Change(change, ranks)


def band_bins(size: int, setting: Setting) -> slice:
    """The frequencies of a window that the band needs. The taper spreads each over two more bins."""
    low, high = (min(edge * size * setting.interval_s, size) for edge in setting.band_hz)
    return slice(max(math.floor(low) - 2, 0), min(math.ceil(high) + 3, size // 2 + 1))


def over_frequency_slices(
    block: Patch, tiles: tuple[AxisTiles, ...], setting: Setting, operator: Operator, solver: str
) -> Change:
    """Filter in f-x. A trace is transformed once, whatever number of spatial tiles hold it."""
    windows = TimeWindows(block.data.shape[-1], setting.tile_samples, setting.overlap)
    bins = band_bins(windows.size, setting)
    change = np.zeros_like(block.data)
    ranks = np.zeros_like(block.data) if setting.with_ranks else None
    for batch in batches(windows.count, SLICES_PER_CALL // (bins.stop - bins.start)):
        # Any norm but the default keeps NumPy's FFT in single precision.
        spectra = np.fft.rfft(windows.cut(block.data, batch), norm="ortho")
        in_band = spectra[..., bins]
        slices = block._replace(data=in_band.reshape(*block.live.shape, -1))
        part = over_tiles(slices, tiles, operator, solver, setting.with_ranks)
        if in_band.shape == spectra.shape:
            spectra = part.samples.reshape(spectra.shape)
        else:
            spectra[:] = 0
            spectra[..., bins] = part.samples.reshape(in_band.shape)
        windows.add(np.fft.irfft(spectra, windows.size, norm="ortho"), batch, change)
        if ranks is not None and part.ranks is not None:
            mean = part.ranks.reshape(in_band.shape).mean(axis=-1, keepdims=True)
            windows.add(mean * windows.analysis, batch, ranks)
    return Change(change, ranks)


@dataclass(frozen=True, kw_only=True)
class FrequencySliceMethod(Method):
    """A method that treats each frequency slice of each tile by itself."""

    @abstractmethod
    def filter_slices(self, slices: np.ndarray, tile: Shape) -> Estimate:
        """The signal in (component * trace, slice) data."""

    def change(self, block: Patch, tiles: tuple[AxisTiles, ...], setting: Setting, calibration: Any) -> Change:
        return over_frequency_slices(block, tiles, setting, self.filter_slices, self.solver)
