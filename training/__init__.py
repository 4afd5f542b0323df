"""What makes the weights that ship with the package."""
