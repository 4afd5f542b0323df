"""The traces that a step works on at one time."""

from dataclasses import dataclass

import numpy as np

from seisdenoise.segy.keys import HEADER_BYTES
from seisdenoise.survey.positions import Positions


@dataclass(frozen=True, eq=False)
class Block:
    """Samples are (component, *space, time), and zero on missing traces."""

    current: np.ndarray  # before this step
    original: np.ndarray  # before the flow
    delays_s: np.ndarray  # (component, *space)
    positions: Positions
    headers: np.ndarray  # (component, *space, byte)

    @classmethod
    def of_array(cls, samples: np.ndarray) -> "Block":
        """Traces that have no headers."""
        traces = samples.shape[:-1]
        blank = np.broadcast_to(np.uint8(0), (*traces, HEADER_BYTES))
        return cls(samples, samples, np.zeros(traces), Positions.unknown(traces), blank)

    @property
    def shape(self) -> tuple[int, ...]:
        """The spatial shape."""
        return self.delays_s.shape[1:]

    def at(self, place: tuple[slice | np.ndarray, ...] = (), components: slice = slice(None)) -> "Block":
        where = (components, *place)
        return Block(
            self.current[where], self.original[where], self.delays_s[where], self.positions[where], self.headers[where]
        )

    def during(self, times: slice, interval_s: float) -> "Block":
        delays_s = self.delays_s + times.start * interval_s
        return Block(self.current[..., times], self.original[..., times], delays_s, self.positions, self.headers)

    def reshape(self, traces: tuple[int, ...]) -> "Block":
        """The same traces as (component, *space)."""
        current, original, headers = (x.reshape(*traces, -1) for x in (self.current, self.original, self.headers))
        return Block(current, original, self.delays_s.reshape(traces), self.positions.reshape(traces), headers)


def finite_sum(samples: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The sum, held finite where the input lay at the very end of its format's range."""
    with np.errstate(over="ignore", invalid="ignore"):
        total = samples + change
    return total if np.isfinite(total).all() else np.nan_to_num(total)
