"""The parameters that several rank-reduction methods have."""

from typing import Any

from seisdenoise.methods.parameters import parameter
from seisdenoise.numerics.lowrank.rules import SHRINKERS

HIGHEST_RANK = 100


def rank(default: int | None) -> Any:
    """A method whose default is None can choose the rank itself."""
    meaning = "Singular values kept: about the number of dips in a tile"
    return parameter(default, int, meaning, least=1, most=HIGHEST_RANK, unset="auto" if default is None else "")


def damping() -> Any:
    meaning = "With a fixed rank, also shrink the kept values; smaller is harsher"
    return parameter(None, float, meaning, least=0.5, most=100, unset="none")


def shrinker(default: str) -> Any:
    return parameter(default, str, "With an automatic rank, how values above the noise are scaled", choices=SHRINKERS)
