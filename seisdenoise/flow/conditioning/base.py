"""What every conditioning must provide."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from seisdenoise.flow.block import Block

if TYPE_CHECKING:
    from seisdenoise.flow.fitted_steps import FittedStep


class Conditioning(ABC):
    """A change W. A step's output is d - mask * undo(N(apply(d))) for a noise estimator N.

    Only the noise goes through `undo`, so whatever that loses, the signal keeps.
    """

    name: ClassVar[str] = ""  # under which the job allows it and the run reports it, if the user does not state it

    @abstractmethod
    def apply(self, traces: np.ndarray) -> np.ndarray:
        """Traces of zeros must stay so, because they mark what is missing."""

    @abstractmethod
    def undo(self, noise: np.ndarray) -> np.ndarray:
        """The n for which apply(d + n) is apply(d) + noise. It is linear, so that no noise gives no change."""

    def put_back(self, values: np.ndarray) -> np.ndarray:
        """Undo only the moving of samples, for values such as ranks that are not amplitudes."""
        return values


class StatedConditioning(Conditioning):
    """One that follows from the job and the headers. Arrays are (component, *space, time), cut to the step's `crop`."""

    @classmethod
    @abstractmethod
    def measure(cls, step: "FittedStep", block: Block) -> Self | None:
        """The conditioning of this block, or None if the step does not ask for it."""
