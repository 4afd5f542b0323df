"""Some traces of an input, as they are stored and as a flow sees them."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from seisdenoise.segy.keys import TRACE_KIND
from seisdenoise.segy.layout import Layout
from seisdenoise.segy.records import is_dead


def without_dead(samples: np.ndarray, headers: np.ndarray, layout: Layout) -> np.ndarray:
    """A trace that is marked dead may hold anything. The flow sees zeros."""
    dead = is_dead(TRACE_KIND.read(headers, layout.order))
    return np.where(dead[:, None], 0, samples) if dead.any() else samples


@dataclass(frozen=True, eq=False)
class Traces:
    layout: Layout
    numbers: np.ndarray  # places in the file, from 0
    records: np.ndarray  # a row of bytes each, headers first
    stored: np.ndarray  # finite samples, as in the file

    def __getitem__(self, rows: np.ndarray) -> "Traces":
        return replace(self, numbers=self.numbers[rows], records=self.records[rows], stored=self.stored[rows])

    @functools.cached_property
    def values(self) -> np.ndarray:
        """What a flow filters. Whatever is missing is zero."""
        return without_dead(self.stored, self.records, self.layout)
