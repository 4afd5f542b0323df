"""How a method asks the flow for the conditionings that are measured on the samples themselves."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from seisdenoise.numerics.local_fourier import Frame
from seisdenoise.numerics.mutes import muted
from seisdenoise.numerics.smoothing import evened
from seisdenoise.numerics.wavelet_scale import stretch_of


@dataclass(frozen=True, eq=False)
class Gather:
    """The float32 (*space, time) traces to measure on, with a peak near 1."""

    data: np.ndarray
    known: np.ndarray  # like `data`: 0 in mutes and holes, and else 1
    stretch: float = 1.0  # the wavelet's length against the nominal one

    @classmethod
    def of(cls, data: np.ndarray) -> "Gather":
        mutes = muted(data)
        known = np.ones_like(data) if mutes is None else (~mutes).astype(np.float32)
        return cls(data, known, raw_stretch(data))

    @property
    def holes(self) -> np.ndarray | None:
        """`known`, or None if every sample is."""
        return None if self.known.all() else self.known


def raw_stretch(data: np.ndarray) -> float:
    """The wavelet's length on an ungained record."""
    return stretch_of(evened(data, max(data.shape[-1] // 20, 1)))


class Reversible(Protocol):
    """Apply it to the traces, estimate their noise, and take only that noise back through `undo`."""

    def apply(self, traces: np.ndarray) -> np.ndarray: ...

    def undo(self, noise: np.ndarray) -> np.ndarray: ...


class Gain(Reversible, Protocol):
    @property
    def factors(self) -> np.ndarray: ...


class Levels(Reversible, Protocol):
    @property
    def levels(self) -> np.ndarray: ...


class Conditioner(Protocol):
    """Each call gives None if the job does not allow that conditioning, or if the gather has no need of it."""

    def bias(self, gather: Gather) -> Levels | None:
        """Takes each trace's constant level out."""

    def statics(self, gather: Gather) -> Reversible | None:
        """Aligns each trace with its neighbours."""

    def noise_growth(self, gather: Gather, frame: Frame | None = None) -> Gain | None:
        """Levels noise that grows with time, as measured in the windows of `frame`."""

    def coupling(self, gather: Gather) -> Gain | None:
        """Gives each trace the amplitude and polarity of its neighbours."""

    def decay(self, gather: Gather, noise_power: float | None = None) -> Gain | None:
        """Evens out the arrivals that stand far above the noise."""
