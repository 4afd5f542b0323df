"""Bytes to traces and back."""
