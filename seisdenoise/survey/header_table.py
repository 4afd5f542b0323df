"""One pass over a file's trace headers, keeping only the columns that vary."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from seisdenoise.segy.keys import SAMPLE_COUNT, TRACE_KIND, HeaderKey
from seisdenoise.segy.layout import Layout
from seisdenoise.segy.records import is_auxiliary, is_dead


@dataclass(frozen=True, eq=False)
class HeaderTable:
    """Header values of some traces. `numbers` are their places in the file."""

    columns: dict[HeaderKey, np.ndarray]
    numbers: np.ndarray
    dead: np.ndarray
    auxiliary: np.ndarray
    delay_range_s: tuple[float, float]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, key: HeaderKey) -> np.ndarray:
        return self.columns[key]

    def varies(self, key: HeaderKey) -> bool:
        column = self.columns[key]
        return len(column) > 1 and column.strides != (0,) and bool(column.min() != column.max())

    def select(self, chosen: np.ndarray) -> "HeaderTable":
        if chosen.all():
            return self
        count = int(chosen.sum())
        columns = {key: x[:count] if x.strides == (0,) else x[chosen] for key, x in self.columns.items()}
        return HeaderTable(columns, self.numbers[chosen], self.dead[chosen], self.auxiliary[chosen], self.delay_range_s)


def header_table(chunks: Iterable[np.ndarray], count: int, layout: Layout, keys: Iterable[HeaderKey]) -> HeaderTable:
    columns: dict[HeaderKey, np.ndarray] = {}
    keys = list(dict.fromkeys([*keys, SAMPLE_COUNT]))
    dead, auxiliary = np.empty(count, bool), np.empty(count, bool)
    earliest, latest, done = np.inf, -np.inf, 0
    for headers in chunks:
        here = slice(done, done + len(headers))
        done = here.stop
        for key in keys:
            values = key.read(headers, layout.order)
            column = columns.setdefault(key, np.broadcast_to(values[0], count))
            if not column.flags.writeable and (values != column[0]).any():
                column = columns[key] = column.copy()
            if column.flags.writeable:
                column[here] = values
        kinds = TRACE_KIND.read(headers, layout.order)
        dead[here], auxiliary[here] = is_dead(kinds), is_auxiliary(kinds, layout)
        delays = layout.delays_s(headers)[~(dead[here] | auxiliary[here])]
        earliest, latest = delays.min(initial=earliest), delays.max(initial=latest)
    delay_range = (float(earliest), float(latest)) if earliest <= latest else (0.0, 0.0)
    return HeaderTable(columns, np.arange(count, dtype=np.int32), dead, auxiliary, delay_range)
