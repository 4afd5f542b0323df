"""One step on traces in memory: conditioning, method and subtraction."""
