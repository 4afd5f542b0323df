"""Embeddings, solvers and singular-value rules. Slices are the columns of a (point, slice) array."""
