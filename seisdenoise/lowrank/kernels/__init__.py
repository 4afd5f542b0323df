"""Numba sources of the compiled kernels. Only `native` imports them, and only on a cache miss."""
