"""Plan work units, run them on an executor, and commit the outputs."""
