"""Times that differ from trace to trace: a surface, and the moveout of reflections."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisdenoise.errors import JobError
from seisdenoise.job.model import Surface
from seisdenoise.job.picks import read_horizon, read_velocities
from seisdenoise.segy.key_storage import key_as_stored
from seisdenoise.segy.keys import CDP, COORDINATE_SCALAR, CROSSLINE, INLINE, SCALED_COORDINATES, HeaderKey
from seisdenoise.segy.layout import Layout
from seisdenoise.survey.positions import scaled_coordinates

# Picks that all lie within this many ms, and within this part of the record, are taken to be in seconds.
MOST_SECONDS, TINY_PART = 30, 0.02
# The standard's time scalar covers the words in these bytes.
SCALED_TIME_BYTES = range(95, 115)


@dataclass(frozen=True, eq=False)
class HeaderSample:
    """Some traces from all over the data. An array has offsets at most, and so no layout."""

    name: str
    last_ms: float  # the time of the latest sample
    offsets: np.ndarray
    headers: np.ndarray  # (trace, byte)
    layout: Layout | None = None
    axes: tuple[HeaderKey, ...] = ()  # of a stack


@dataclass(frozen=True)
class Word:
    key: HeaderKey
    layout: Layout

    @classmethod
    def in_sample(cls, key: HeaderKey, sample: HeaderSample, origin: str) -> "Word":
        if sample.layout is None:
            raise JobError(f"{origin}: an array has no headers to give {key.label}; use run_job on a file")
        return cls(key_as_stored(key, sample.headers, sample.layout), sample.layout)

    def read(self, headers: np.ndarray) -> np.ndarray:
        """From (*traces, byte), with the standard's scalars applied."""
        rows, order = headers.reshape(-1, headers.shape[-1]), self.layout.order
        values = self.key.read(rows, order).astype(float)
        if self.key in SCALED_COORDINATES:
            values = scaled_coordinates(values, COORDINATE_SCALAR.read(rows, order))
        elif self.key.byte in SCALED_TIME_BYTES:
            values = self.layout.scaled_times(values, rows)
        return values.reshape(headers.shape[:-1])


def _check_offsets(sample: HeaderSample, origin: str) -> None:
    if not np.nan_to_num(sample.offsets).any():
        remedy = "give offsets=" if sample.layout is None else "set bytes 37-40, or the source and receiver positions"
        raise JobError(f"{origin}: a velocity needs offsets, and {sample.name} has none; {remedy}")


def _looks_like_seconds(latest: float, sample: HeaderSample) -> bool:
    return 0 < latest < min(MOST_SECONDS, TINY_PART * sample.last_ms)


def _check_overlap(path: Path, word: Word, picked: tuple[float, float], sample: HeaderSample) -> Iterator[str]:
    values = word.read(sample.headers)
    if picked[0] < picked[1] and (values.max() < picked[0] or values.min() > picked[1]):
        yield (
            f"{path}: its picks are at {word.key.label} {picked[0]:g} to {picked[1]:g}, and {sample.name} has "
            f"{values.min():g} to {values.max():g}, so the nearest pick is used throughout; check its columns"
        )


@dataclass(frozen=True)
class SurfaceTimes:
    surface: Surface
    word: Word | None
    horizon_words: tuple[Word, ...]

    @classmethod
    def fitted(cls, surface: Surface, sample: HeaderSample, origin: str) -> "SurfaceTimes":
        if surface.velocity:
            _check_offsets(sample, origin)
        keys: tuple[HeaderKey, ...] = ()
        if surface.horizon:
            horizon = read_horizon(surface.horizon)
            lines = sample.axes[:2] if len(sample.axes) > 1 else (INLINE, CROSSLINE)
            keys = horizon.keys or (lines if horizon.key_count == 2 else (CDP,))
        word = Word.in_sample(surface.header, sample, origin) if surface.header else None
        return cls(surface, word, tuple(Word.in_sample(key, sample, origin) for key in keys))

    def doubts(self, sample: HeaderSample, origin: str) -> Iterator[str]:
        if self.word and not self.word.read(sample.headers).any():
            yield f"{origin}: {self.word.key.label} is zero in {sample.name}; 'seisdenoise info' lists the words in use"
        if 0 < abs(self.surface.time_ms) < min(1, TINY_PART * sample.last_ms / 10):
            yield f"{origin}: the time is {self.surface.time_ms:g} ms; if you meant seconds, multiply it by 1000"
        if path := self.surface.horizon:
            picks = read_horizon(path).times_ms
            if _looks_like_seconds(picks.largest, sample):
                yield f"{path}: its times reach only {picks.largest:g} ms; if they are seconds, multiply them by 1000"
            ranges = [(picks.outer[0], picks.outer[-1]), picks.inner_range][-len(self.horizon_words) :]
            for word, picked in zip(self.horizon_words, ranges, strict=True):
                yield from _check_overlap(path, word, picked, sample)

    def seconds(self, headers: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        surface = self.surface
        ms = np.full(offsets.shape, surface.time_ms)
        if surface.velocity:
            ms += 1000 * abs(np.nan_to_num(offsets)) / surface.velocity
        if self.word:
            ms += surface.scale * self.word.read(headers)
        if surface.horizon:
            *outer, inner = (word.read(headers) for word in self.horizon_words)
            ms += read_horizon(surface.horizon).times_ms.at(outer[0] if outer else np.zeros(inner.shape), inner)
        return ms / 1000


@dataclass(frozen=True)
class Moveout:
    table: Path
    cdp: Word | None  # if the velocities vary with it

    @classmethod
    def fitted(cls, table: Path, sample: HeaderSample, origin: str) -> "Moveout":
        _check_offsets(sample, origin)
        velocities = read_velocities(table)
        if _looks_like_seconds(latest := velocities.inner_range[1], sample):
            raise JobError(
                f"{table}: its times reach only {latest:g}, which looks like seconds, and {sample.name} is "
                f"{sample.last_ms:g} ms long; give the times in ms"
            )
        return cls(table, Word.in_sample(CDP, sample, origin) if len(velocities.outer) > 1 else None)

    def doubts(self, sample: HeaderSample, origin: str) -> Iterator[str]:
        if self.cdp:
            cdps = read_velocities(self.table).outer
            yield from _check_overlap(self.table, self.cdp, (cdps[0], cdps[-1]), sample)

    def cdps(self, headers: np.ndarray) -> np.ndarray:
        return self.cdp.read(headers) if self.cdp else np.zeros(headers.shape[:-1])
