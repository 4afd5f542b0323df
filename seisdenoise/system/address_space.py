"""Recognise the faults that a limit on virtual memory (ulimit -v) causes."""

import sys

from seisdenoise.errors import size_text

# Imported now, because there may be no room for it when it is needed.
if sys.platform != "win32":
    import resource

# How the dynamic loader, the C library and Python's threads report it.
_SIGNS = ("failed to map segment", "cannot map zero-fill", "cannot allocate memory", "can't start new thread")


def advice_on_limit() -> str | None:
    """The remedy for a lack of memory, if this process has such a limit."""
    if sys.platform == "win32" or (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) == resource.RLIM_INFINITY:
        return None
    return f"raise the limit of {size_text(limit)} on virtual memory (ulimit -v), which the libraries count against too"


def is_lack_of_memory(error: BaseException | None) -> bool:
    """Whether this error, or one that led to it, says that memory could not be mapped."""
    while error:
        if isinstance(error, MemoryError) or any(sign in str(error).lower() for sign in _SIGNS):
            return True
        error = error.__cause__ or error.__context__
    return False
