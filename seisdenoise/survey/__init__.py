"""Headers to lines, cubes, gathers and positions."""
