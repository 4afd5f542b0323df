"""What every conditioning must provide."""

from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np

from seisdenoise.flow.block import Block
from seisdenoise.flow.fitted_steps import FittedStep


class Conditioning(ABC):
    """A change W, measured on one block. A step's output is d - mask * undo(N(apply(d))) for a noise estimator N.

    Only the noise goes through `undo`, so whatever that loses, the signal keeps. Arrays are
    (component, *space, time), cut to the step's `crop`.
    """

    name: ClassVar[str] = ""  # under which the run reports it, if the user has not asked for it

    @classmethod
    @abstractmethod
    def measure(cls, step: FittedStep, block: Block) -> Self | None:
        """The conditioning of this block, or None if the step does not ask for it."""

    @abstractmethod
    def apply(self, traces: np.ndarray) -> np.ndarray:
        """Zeros must stay zeros, because they mark what is missing."""

    @abstractmethod
    def undo(self, noise: np.ndarray) -> np.ndarray:
        """Linear, so that no noise gives no change."""

    def put_back(self, values: np.ndarray) -> np.ndarray:
        """Undo only the moving of samples, for values such as ranks that are not amplitudes."""
        return values
