"""Whether shared mathematics runs as kernels or as their NumPy twins.

The two round differently, so the choice follows the method's `solver`, and never what happens to be loaded.
"""

import contextlib
import contextvars
from collections.abc import Iterator

_chosen = contextvars.ContextVar("kernels", default=False)


def uses_kernels() -> bool:
    return _chosen.get()


@contextlib.contextmanager
def using_kernels(chosen: bool = True) -> Iterator[None]:
    token = _chosen.set(chosen)
    try:
        yield
    finally:
        _chosen.reset(token)
