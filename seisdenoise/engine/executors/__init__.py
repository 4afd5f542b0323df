"""Where a work unit runs."""
