"""Numba sources of the compiled kernels. Only `compiler` imports them, and only on a cache miss."""
