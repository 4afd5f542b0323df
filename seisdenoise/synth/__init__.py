"""Synthetic seismic with known answers."""
