"""Methods that each remove one kind of coherent noise, and leave data without it alone.

`selective` is their base class, and `rebuilding` estimates the signal under strong noise.
"""
