"""Reversible changes that make the signal simple. A new one is a file here, listed in `stated` or `on_request`."""
