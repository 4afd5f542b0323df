"""One pass over a file's trace headers, keeping only the columns that vary."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from seisdenoise.segy.key_storage import key_as_stored
from seisdenoise.segy.keys import DELAY, INTERVAL, SAMPLE_COUNT, TRACE_KIND, HeaderKey
from seisdenoise.segy.layout import Layout
from seisdenoise.segy.trace_codes import codes_of, is_auxiliary, is_dead


@dataclass(frozen=True, eq=False)
class HeaderTable:
    """Header values of some traces. `numbers` are their places in the file."""

    columns: dict[HeaderKey, np.ndarray]  # each key says how its word is stored
    numbers: np.ndarray
    dead: np.ndarray
    auxiliary: np.ndarray
    delay_range_s: tuple[float, float]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, key: HeaderKey) -> np.ndarray:
        return self.columns[key]

    def as_stored(self, keys: Iterable[HeaderKey]) -> tuple[HeaderKey, ...]:
        """The keys under their own names, each reading its word as this table did."""
        stored = {key: key for key in self.columns}
        return tuple(replace(stored[key], name=key.name) for key in keys)

    def varies(self, key: HeaderKey) -> bool:
        column = self.columns[key]
        return len(column) > 1 and column.strides != (0,) and bool(column.min() != column.max())

    def select(self, chosen: np.ndarray) -> "HeaderTable":
        if chosen.all():
            return self
        count = int(chosen.sum())
        columns = {key: x[:count] if x.strides == (0,) else x[chosen] for key, x in self.columns.items()}
        return HeaderTable(columns, self.numbers[chosen], self.dead[chosen], self.auxiliary[chosen], self.delay_range_s)

    def rows(self, chosen: np.ndarray | slice, keys: Iterable[HeaderKey]) -> "HeaderTable":
        """Only these keys, of the chosen traces in the chosen order."""
        columns = {key: self.columns[key][chosen] for key in keys}
        return HeaderTable(columns, self.numbers[chosen], self.dead[chosen], self.auxiliary[chosen], self.delay_range_s)

    def with_columns(self, columns: Mapping[HeaderKey, np.ndarray]) -> "HeaderTable":
        return replace(self, columns=self.columns | dict(columns))


def header_table(
    chunks: Iterable[np.ndarray], count: int, layout: Layout, keys: Iterable[HeaderKey], sample: np.ndarray
) -> HeaderTable:
    """`sample` holds some of the headers, to show how each word is stored."""
    columns: dict[HeaderKey, np.ndarray] = {}
    keys = [
        key_as_stored(key, sample, layout) for key in dict.fromkeys([*keys, SAMPLE_COUNT, INTERVAL, TRACE_KIND, DELAY])
    ]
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
        codes = codes_of(headers, layout)
        dead[here], auxiliary[here] = is_dead(codes), is_auxiliary(codes)
        delays = layout.delays_s(headers)[~(dead[here] | auxiliary[here])]
        earliest, latest = delays.min(initial=earliest), delays.max(initial=latest)
    delay_range = (float(earliest), float(latest)) if earliest <= latest else (0.0, 0.0)
    return HeaderTable(columns, np.arange(count, dtype=np.int32), dead, auxiliary, delay_range)
