"""The kernels, and what compiles, caches and loads them."""
