"""Bytes to traces and back, and trace headers to a grid."""
