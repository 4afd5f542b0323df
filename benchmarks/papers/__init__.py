"""The synthetic experiment of each source paper."""
