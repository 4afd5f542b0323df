"""A comparison as a page or a picture."""
