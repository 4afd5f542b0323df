"""Measures and pictures of what a filter did."""
