"""What a filter has done to the signal, measured on arrays. Nothing here knows any method."""
