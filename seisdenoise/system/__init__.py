"""The operating system: locks, signals, the allocator and the processors."""
