"""Remove random and erratic noise from seismic data.

The names in `__all__` are the whole public interface. Everything else is internal.
"""

from typing import TYPE_CHECKING, Any

from seisdenoise.errors import SeisdenoiseError
from seisdenoise.version import VERSION

if TYPE_CHECKING:
    from seisdenoise.api import denoise, run_job

__all__ = ["SeisdenoiseError", "denoise", "run_job"]
__version__ = VERSION


def __getattr__(name: str) -> Any:
    # The command sets the BLAS thread count before NumPy loads, so importing this package must not load it.
    if name in __all__:
        from seisdenoise import api

        return getattr(api, name)
    raise AttributeError(f"module 'seisdenoise' has no attribute '{name}'")
